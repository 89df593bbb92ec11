import type {Scope} from '../../common/cancellation.js';
import type {JobFields, JobStatus} from './jobs.js';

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

/** Reads jobs for the operating methods. */
export type JobListing = {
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
};
