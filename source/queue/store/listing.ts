import type {Scope} from '../../common/cancellation.js';
import type {JobRecord} from '../format/records.js';
import type {JobFields, JobStatus} from './jobs.js';

/** Whose job it is. It is unchecked, and empty for a job that something other than chainbus has queued. */
export type JobIdentity = Partial<
	Pick<JobRecord, 'format' | 'event' | 'id' | 'subscriber' | 'from' | 'collects' | 'child'>
>;

/** A job as the operating methods see it. */
export type StoredJob = {
	readonly jobId: string;
	readonly status: JobStatus;
	readonly identity: JobIdentity;
	readonly submittedAt: number;
	readonly startedAt: number | undefined;
	readonly finishedAt: number | undefined;
	/** The failure in words, for a job that has no failure record. */
	readonly reason: string | undefined;
	readonly result: string | undefined;
	/** When a delayed job is due. */
	readonly dueAt: number | undefined;
	readonly waitsForKey: boolean;
	/** Unless the job is read whole, only its failure, that it was cancelled, and what it sleeps for. */
	readonly fields: JobFields;
};

export type JobQuery = {
	readonly statuses: readonly JobStatus[];
	readonly event?: string | undefined;
	/** Another service's. */
	readonly queue?: string | undefined;
	readonly cursor?: string | undefined;
	/** Whether to give each job's result and all its fields. */
	readonly isWhole?: boolean | undefined;
	/** After how many jobs the caller will probably stop. */
	readonly expected?: number | undefined;
};

/** How many jobs a queue has in each status. */
export type JobCounts = {
	/** Those that a worker could take, those that wait for their key, and those whose worker has died. */
	readonly waiting: number;
	/** Those that have a delay, sleep or wait for a message. */
	readonly delayed: number;
	/** Those that a live worker holds. */
	readonly running: number;
	/** Those that have succeeded, and are still kept. */
	readonly completed: number;
	/** Those that have failed or were cancelled, and are still kept. */
	readonly failed: number;
};

export type Census = {readonly counts: JobCounts; readonly estimated: readonly JobStatus[]};

/** What a store knows of a queue besides its jobs. */
export type QueueFacts = {
	/** Whether the store has any trace of it. */
	readonly exists: boolean;
	readonly liveWorkers: number;
	readonly limits: {
		readonly concurrency: number | undefined;
		readonly intervalCap: number | undefined;
		readonly interval: number | undefined;
	};
	/** There if an executor keeps results for longer than the default. */
	readonly keep: number | undefined;
};

/** Of so many priorities, the highest first, a store gives the job that is next. */
export const maxPriorities = 20;

/** Reads jobs for the operating methods, without holding up the store's other users, however large the jobs are. */
export type JobListing = {
	/** Gives the job whole. */
	read(jobId: string, scope: Scope): Promise<StoredJob | undefined>;
	/** Gives the job's record as it is stored, which holds its input. */
	readRecord(jobId: string, scope: Scope): Promise<string | undefined>;
	/** The records of the events that a job has collected after its first, in order. */
	readCollected(jobId: string, scope: Scope): Promise<string[]>;
	/** Gives each job with the cursor that goes on after it. A job that moves meanwhile may come twice. */
	list(query: JobQuery, scope: Scope): AsyncIterable<[job: StoredJob, cursor: string]>;
	/** How many jobs a worker could take now. */
	countReady(scope: Scope): Promise<number>;
	/** Counts what `list` would give, at a cost that does not grow with the queue. */
	count(scope: Scope): Promise<Census>;
	facts(scope: Scope): Promise<QueueFacts>;
	/** The first of each line that waiting jobs stand in. The oldest waiting job is among them. */
	firstWaiting(scope: Scope): Promise<StoredJob[]>;
	/** The names that a job has an unread message of. */
	unreadNames(jobId: string, scope: Scope): Promise<string[]>;
};
