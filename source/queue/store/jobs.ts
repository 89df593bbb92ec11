import type {JobRecord} from '../format/records.js';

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
