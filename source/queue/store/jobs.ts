import type {Collecting} from '../../executor/contract/collecting.js';
import type {JobRecord} from '../format/records.js';

/** Where a job stands. */
export type JobStatus = 'waiting' | 'delayed' | 'running' | 'completed' | 'failed';

/** A job's own fields, by the names in `format/records.ts`. */
export type JobFields = Readonly<Record<string, string>>;

/** What a caller can learn of a job. `key` tells apart two jobs that had the same id one after the other. */
export type JobState =
	| {readonly status: 'missing'}
	| {readonly status: 'pending'; readonly key: string | undefined}
	| {readonly status: 'completed'; readonly key: string; readonly result: string}
	| FailedState;

export type FailedState = {
	readonly status: 'failed';
	readonly key: string;
	/** Its `FailureRecord`. A job that the store itself has failed has only a `reason`. */
	readonly failure: string | undefined;
	readonly reason: string;
};

/** What came of a submission. */
export type Accepted = {
	readonly state: JobState;
	/** The record of the job that had its id already, as it is stored. */
	readonly joined: string | undefined;
};

/** A job on some queue of the same store, and the key of a caller who waits for it. */
export type ChildAddress = {readonly location: string; readonly jobId: string; readonly caller: string};

/**
How the job of an event goes into the job of its `group` that has not started. It is stored as a job itself only if there
is none, or if that is full. Either way an event counts once, by its record's `key`. In a batch it counts once by its
`jobId`, as a job of its own would, unless it is news of Work that has succeeded once more.
*/
export type Collect = Collecting & {
	readonly group: string;
	/** What the event adds to a batch, which never has more than the record's `maxBytes` of two or more. */
	readonly bytes: number;
	/** Its address if its own is taken by a job that has not succeeded. */
	readonly spare: {readonly id: string; readonly jobId: string};
};

export type NewJob = {
	readonly jobId: string;
	/** Its `key` also names the caller, whichever job it ends up waiting for. */
	readonly record: JobRecord;
	readonly priority: number;
	/** In whole milliseconds since 1970. Jobs that are due at the same time start in the order of their adding. */
	readonly dueAt?: number | undefined;
	readonly collect?: Collect | undefined;
};
