import type {Scope} from '../../common/cancellation.js';
import type {JobRecord} from '../format/records.js';
import type {JobFields, JobStatus} from './jobs.js';

/** Whose job it is. It is unchecked, and empty for a job that something other than chainbus has queued. */
export type JobIdentity = Partial<Pick<JobRecord, 'format' | 'event' | 'id' | 'subscriber' | 'from' | 'collects'>>;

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
};
