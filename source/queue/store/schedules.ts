import type {Scope} from '../../common/cancellation.js';
import type {JobRecord, SealRecord, TickRecord} from '../format/records.js';
import type {NewJob} from './jobs.js';
import type {Lease} from './lease.js';

/** Its line and its zone have been checked. `nextTick` tells when it ticks. */
export type StoredSchedule = {readonly record: TickRecord; readonly cron: string; readonly timezone: string};

export type ListedSchedule = StoredSchedule & {readonly next: number};

/** A schedule has one tick ahead. When that is due a worker takes it as it takes a job, which makes the following one. */
export type ScheduleStore = {
	/** Adds or replaces a schedule. A tick that is due stays, with its data, and one that was taken does not come again. */
	schedule(schedule: StoredSchedule, scope: Scope): Promise<void>;
	unschedule(event: string, id: string, scope: Scope): Promise<boolean>;
	/** The next to tick first. */
	schedules(scope: Scope): Promise<ListedSchedule[]>;
};

/** What a worker does with the ticks that it takes. Neither a tick nor its job shortens how long results are kept. */
export type TickStore = {
	/** The time that a tick stands for, whenever it was taken. */
	timeOf(tick: Lease): number;
	/**
	Seals a tick and queues its job, unless the job of the schedule's previous tick still waits. Gives false if the tick
	is lost.
	*/
	queueJob(tick: Lease, seal: SealRecord, job: NewJob): Promise<boolean>;
	/** Gives up a job, which goes back to the queue with this record, at the end of the line that the record names. */
	requeue(lease: Lease, record: JobRecord): Promise<void>;
};
