import type {FailureRecord, ResultRecord, SealRecord, WaitRecord} from '../format/records.js';
import type {JobFields, NewJob} from './jobs.js';
import type {OtherServices} from './other-services.js';

/** Where a worker stands with a job. */
export type LeaseStatus = 'held' | 'cancelled' | 'lost';

/** How a job left its worker. With `cancelled` it has not: an abort was stored first. */
export type LeaseEnd = {
	readonly status: LeaseStatus;
	readonly next?: Lease | undefined;
	/** If the job has ended: the names that it had an unread message of at that moment. */
	readonly unread?: readonly string[] | undefined;
};

export type Received = {readonly status: LeaseStatus; readonly message?: string | undefined};

export type Sealed = {
	readonly status: LeaseStatus;
	/** The ids of the jobs that were not queued, as other jobs have them. */
	readonly blocked: readonly string[];
	/** Up to date if the event is exposed. */
	readonly others: OtherServices;
};

/** One worker's hold on one job. No method rejects: what cannot be stored in the end loses the job. */
export type Lease = {
	readonly jobId: string;
	readonly event: string;
	/** The job's record, unchecked. */
	readonly data: unknown;
	/** If so it has no fields to open. */
	readonly isFirstStart: boolean;
	/** There if the job is past a limit of the store's own, and has to fail as it is. */
	readonly limitPassed?: string | undefined;
	/**
	Counts the deaths since it was last opened, resets a job that was retried, and gives its fields.
	Gives nothing if the job is not for this worker to run: it is lost, has to wait for its key again, or has a
	`limitPassed`, for which this fails it.
	*/
	open(): Promise<JobFields | undefined>;
	/** The records of the events that the job has collected after its first, in order. Gives nothing if it had to stop. */
	readCollected(): Promise<string[] | undefined>;
	/** Changes fields in one step, if the job is still held. */
	write(fields: JobFields, remove?: readonly string[]): Promise<LeaseStatus>;
	/** Gives the step at this path the oldest unread message of a name, and the same whenever it asks again. */
	receive(path: string, name: string): Promise<Received>;
	/** Gives up the job until the first of these waits ends, unless it is cancelled or one of their messages has come. */
	park(waits: readonly WaitRecord[]): Promise<LeaseStatus | 'parked'>;
	/**
	Unless the job is cancelled, makes its success final and queues these jobs in one step, once however often it is
	called. Each replaces a subscriber's job of its id that has finished.
	*/
	seal(record: SealRecord, jobs: readonly NewJob[], isExposed: boolean): Promise<Sealed>;
	/** The same on another service's queue, once for this key. Gives the blocked ids, or nothing if that queue refuses. */
	queueElsewhere(queue: string, key: string, jobs: readonly NewJob[]): Promise<readonly string[] | undefined>;
	/**
	Queues these jobs as `seal` does and sets these fields in one step, also for a cancelled job, unless it has the field
	`note`. That field keeps the blocked ids, which every call gives. Gives nothing if the job is lost.
	*/
	queueOnce(note: string, jobs: readonly NewJob[], fields: JobFields): Promise<readonly string[] | undefined>;
	/** Queues jobs whose ids are their own, with no hold on this one. */
	queueLate(jobs: readonly NewJob[]): Promise<void>;
	/** Whether `cancel` was called for the job, as opposed to its callers giving up. */
	wasCancelledById(): Promise<boolean>;
	/**
	Holds back a later job of this id until `ended` resolves or this worker dies, also after this job has failed. Resolves
	when that is stored.
	*/
	linger(ended: Promise<void>): Promise<void>;
	complete(result: ResultRecord, takesNext: boolean): Promise<LeaseEnd>;
	/** `reason` is the failure in words. `isAwaited` says whether anyone but its submitter has waited for it. */
	fail(failure: FailureRecord, reason: string, takesNext: boolean): Promise<LeaseEnd & {readonly isAwaited: boolean}>;
	/** Changes fields of the job that has this key, with no hold on it. For an undo that outlasts the hold. */
	writeLate(key: string, fields: JobFields, remove?: readonly string[]): Promise<void>;
	/** Whether a caller has fetched the failure. */
	wasHeard(): Promise<boolean>;
	/** Puts the job back in the queue, at once or after a delay, with no death counted. */
	release(delay: number): Promise<void>;
	/** Takes a waiting job that descends from this one, whatever the queue's limits. */
	takeChild(): Promise<Lease | undefined>;
	/** The event of a child that this job awaits and that sleeps, waits for a message or is delayed, if there is one. */
	findSleepingChild(): Promise<string | undefined>;
	/** Withdraws this job's steps from the children that they were waiting for, if it is held, or is aborted and has no worker. */
	leaveChildren(): Promise<void>;
	/** Runs the job's work inside the store's own telemetry, if it has any. */
	trace<Result>(work: () => Promise<Result>): Promise<Result>;
};
