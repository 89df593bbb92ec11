import type {Scope} from '../../common/cancellation.js';
import type {FailureRecord} from '../format/records.js';
import type {Accepted, JobState, NewJob} from './jobs.js';
import type {JobListing} from './listing.js';
import type {Reachable} from './reachable.js';
import type {ScheduleStore} from './schedules.js';
import type {Outward, ServiceStore} from './services.js';

/*
All that job logic knows of storage. `redis/` fills it, and nothing in `producer/` or `worker/` sends a command itself.
A store repeats what got no answer or was refused for the moment, and every operation is safe to repeat.
*/

/** A caller's scope. While it `insists`, a write is tried again however it is refused. */
export type CallerScope = Scope & {readonly insists?: (() => boolean) | undefined};

export type SharedLimits = {
	readonly concurrency: number | undefined;
	readonly rate: {readonly cap: number; readonly interval: number} | undefined;
};

/** Told of finished jobs as they finish. It may miss some. */
export type JobListener = {
	isAwaited(jobId: string): boolean;
	completed(jobId: string, state: JobState): void;
	/** These jobs, or without a list any, may have ended. */
	changed(jobIds?: readonly string[]): void;
};

/** The submitting side's hold on one queue. An operation rejects with its scope's reason when that is aborted between tries. */
export type ProducerStore = Reachable & {
	readonly listing: JobListing;
	readonly schedules: ScheduleStore;
	readonly services: ServiceStore;
	/** From now on an outage is logged, once. For when a caller sits one out and so gets no error. */
	logOutages(): void;
	/** Queues a job, or joins the one that has its id. Calls `onSent` when the store may have heard of it. */
	add(job: NewJob, scope: CallerScope, onSent: () => void): Promise<Accepted>;
	/** Looks up a job in order to wait for it, without a say in whether it runs. */
	find(jobId: string, scope: Scope): Promise<JobState>;
	/** Counts a caller out, if it was in. The last one removes a job that has not started, and aborts one that has. */
	leave(jobId: string, caller: string): Promise<void>;
	/** Looks up awaited jobs. A failure that this gives counts as delivered. */
	states(jobIds: readonly string[]): Promise<JobState[]>;
	follow(listener: JobListener): void;
	/** Queues those of the jobs whose ids are free, here and at other services. */
	deliver(jobs: readonly NewJob[], outward: Outward | undefined, scope: CallerScope): Promise<void>;
	/** Stores a message with an unfinished job, unless that has had one under this key, and wakes the job if it waits for it. */
	send(
		jobId: string,
		name: string,
		message: string,
		key: string | undefined,
		scope: Scope,
	): Promise<'sent' | 'missing' | 'full'>;
	/** Aborts an unfinished job, whoever waits for it. One that has not started fails at once with this. */
	cancel(jobId: string, failure: FailureRecord, scope: Scope): Promise<boolean>;

	/** Each gives whether it found a job that it could do this to. */
	retry(jobId: string, scope: Scope): Promise<boolean>;
	remove(jobId: string, scope: Scope): Promise<boolean>;
	setLimits(limits: SharedLimits, scope: Scope): Promise<void>;
};
