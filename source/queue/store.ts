import type {Scope} from '../common/cancellation.js';
import type {FailureRecord, JobRecord, ResultRecord, SealRecord, TickRecord, WaitRecord} from './format/records.js';

/*
All that job logic knows of storage. `redis/` fills it, and nothing in `producer/` or `worker/` sends a command itself.
A store repeats what got no answer or was refused for the moment, and every operation is safe to repeat.
*/

/** Where a job stands. */
export type JobStatus = 'waiting' | 'delayed' | 'running' | 'completed' | 'failed';

/** A job's own fields, by the names in `format/records.ts`. */
export type JobFields = Readonly<Record<string, string>>;

/** What a caller can learn of a job. `key` tells apart two jobs that had the same id one after the other. */
export type JobState =
	| [state: 'missing']
	| [state: 'pending', key?: string]
	| [state: 'completed', key: string, result: string]
	| [state: 'failed', key: string, failure: string, reason: string];

/** What came of a submission. `joined` is the record of the job that had its id already. */
export type Accepted = {readonly state: JobState; readonly joined?: string | undefined};

/** A job on some queue of the same store, and the key of a caller who waits for it. */
export type ChildAddress = {readonly location: string; readonly jobId: string; readonly caller: string};

/** A caller's scope. While it `insists`, a write is tried again however it is refused. */
export type CallerScope = Scope & {readonly insists?: (() => boolean) | undefined};

export type NewJob = {
	readonly jobId: string;
	/** Its `key` also names the caller, whichever job it ends up waiting for. */
	readonly record: JobRecord;
	readonly priority: number;
	/** In milliseconds. */
	readonly delay?: number | undefined;
	/** False for a generated id, which saves looking for an earlier job (benchmark: one-step Work). */
	readonly mayExist: boolean;
};

/** A subscriber that another service has registered with a queue. */
export type RemoteSubscription = {readonly queue: string; readonly name: string; readonly events: readonly string[]};

/** An event on its way to the subscribers of other services. */
export type Outward = {
	readonly event: string;
	jobFor(subscriber: RemoteSubscription): NewJob;
};

export type StoredSchedule = {readonly record: TickRecord; readonly cron: string; readonly timezone: string};

/** A job as the operating methods see it. */
export type StoredJob = {
	readonly jobId: string;
	readonly status: JobStatus;
	/** Its record, without the input and what follows that. */
	readonly head: string;
	readonly submittedAt: number;
	readonly startedAt: number | undefined;
	readonly finishedAt: number | undefined;
	/** The failure in words, for a job that has no failure record. */
	readonly reason: string | undefined;
	readonly result: string | undefined;
	/** When a delayed job is due. */
	readonly dueAt: number | undefined;
	readonly waitsForKey: boolean;
	/** In a listing, only the failure and what it sleeps for. */
	readonly fields: JobFields;
};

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

type Reachable = {
	/** Tells its queue from the store's others. */
	readonly location: string;
	readonly isConnected: boolean;
	/** For how many milliseconds something has been waiting for the store with no answer to anything. */
	readonly silence: number;
	/** The error for a store that stayed silent for this long. */
	unreachable(milliseconds: number): Error;
	close(): Promise<void>;
};

/** The submitting side's hold on one queue. An operation rejects with its scope's reason when that is aborted between tries. */
export type ProducerStore = Reachable & {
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

	read(jobId: string, scope: Scope): Promise<StoredJob | undefined>;
	/** The jobs of these statuses, on this queue or another service's, each with the cursor that goes on after it. */
	list(
		statuses: readonly JobStatus[],
		cursor: string | undefined,
		scope: Scope,
		queue?: string,
	): AsyncIterable<[job: StoredJob, cursor: string]>;
	/** How many jobs a worker could take now. */
	countReady(scope: Scope): Promise<number>;
	/** Each gives whether it found a job that it could do this to. */
	retry(jobId: string, scope: Scope): Promise<boolean>;
	remove(jobId: string, scope: Scope): Promise<boolean>;
	setLimits(limits: SharedLimits, scope: Scope): Promise<void>;

	remoteSubscriptions(scope: Scope): Promise<readonly RemoteSubscription[]>;
	unsubscribe(queue: string, name: string, scope: Scope): Promise<boolean>;
	/** Throws a `TypeError`, and stores nothing, if the cron line gives no tick. */
	schedule(schedule: StoredSchedule, scope: Scope): Promise<void>;
	unschedule(event: string, id: string, scope: Scope): Promise<boolean>;
	schedules(scope: Scope): Promise<Array<StoredSchedule & {readonly next: number}>>;
};

/** Where a worker stands with a job. */
export type LeaseStatus = 'held' | 'cancelled' | 'lost';

/** How a job left its worker. With `cancelled` it has not: an abort was stored first. */
export type LeaseEnd = {readonly status: LeaseStatus; readonly next?: Lease | undefined};

/** One worker's hold on one job. No method rejects: what cannot be stored in the end loses the job. */
export type Lease = {
	readonly jobId: string;
	readonly event: string;
	/** The job's record, unchecked. */
	readonly data: unknown;
	/** If so it has no fields to open. */
	readonly isFirstStart: boolean;
	/** Why the store itself has given up on the job. */
	readonly verdict: string | undefined;
	/** Counts the deaths since it was last opened, resets a job that was retried, and gives its fields unless it is lost or has to wait for its key again. */
	open(): Promise<JobFields | undefined>;
	/** Changes fields in one step, if the job is still held. */
	write(fields: JobFields, remove?: readonly string[]): Promise<LeaseStatus>;
	/** Gives the step at this path the oldest unread message of a name, and the same whenever it asks again. */
	receive(path: string, name: string): Promise<[status: LeaseStatus, message?: string]>;
	/** Gives up the job until the first of these waits ends, unless it is cancelled or one of their messages has come. */
	park(waits: readonly WaitRecord[]): Promise<LeaseStatus | 'parked'>;
	/**
	Unless the job is cancelled, makes its success final and queues what follows from it, once however often it is called.
	If another service's queue refuses, the job is put back, to be sealed again later.
	*/
	seal(record: SealRecord, jobs: readonly NewJob[], outward: Outward | undefined): Promise<LeaseStatus | 'postponed'>;
	complete(result: ResultRecord, takesNext: boolean): Promise<LeaseEnd>;
	/** `isAwaited` says whether anyone but its submitter has waited for it. */
	fail(
		failure: FailureRecord | undefined,
		reason: Error,
		takesNext: boolean,
	): Promise<LeaseEnd & {readonly isAwaited: boolean}>;
	/** Notes on the job of this key, which needs no hold on it, that a step was undone after it had failed. */
	noteLateUndo(key: string): Promise<void>;
	/** Whether a caller has fetched the failure. */
	wasHeard(): Promise<boolean>;
	/** Puts the job back in the queue, at once or after a delay, with no death counted. */
	release(delay: number): Promise<void>;
	/** Takes a waiting job that descends from this one, whatever the queue's limits. */
	takeChild(): Promise<Lease | undefined>;
	/** Withdraws this job's steps from the children that they were waiting for, if it is held, or is aborted and has no worker. */
	leaveChildren(): Promise<void>;
	/** Runs the job's work inside the store's own telemetry, if it has any. */
	trace<Result>(work: () => Promise<Result>): Promise<Result>;
};

/** A worker's hold on one queue. It logs its own problems, and only `start` rejects. */
export type WorkerStore = Reachable & {
	/**
	Resolves when the store works, or has been away for `connectTimeout`, and rejects if no retry can help.
	From then on it tells other workers of `events`, returns dead workers' jobs to the queue, and frees the keys of jobs that are gone.
	*/
	start(events: () => readonly string[]): Promise<void>;
	/** Registers subscribers with other services' queues, now and whenever they change. Rejects if the first time fails. */
	subscribe(queues: readonly string[], subscribers: () => Array<Omit<RemoteSubscription, 'queue'>>): Promise<void>;
	take(): Promise<Lease | undefined>;
	/** Resolves when `take` may have a job to give. */
	waitForJobs(): Promise<void>;
	/** Ends one worker's `waitForJobs`. */
	wake(): void;
	/** Keeps these jobs held, and says where each stands. */
	renew(leases: readonly Lease[]): Promise<LeaseStatus[]>;
	/** Whether another live worker has Work for the event, or it is too early to tell. */
	isOffered(event: string): Promise<boolean>;
	/** Takes no further job and offers no event. From now on a write that is refused for `connectTimeout` loses its job. */
	retire(): Promise<void>;
};
