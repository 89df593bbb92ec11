import {claimOn} from '../common/claims.js';
import type {Claim, Owner} from '../common/owner.js';

// Where the two sides meet within one process: a step that submits, and a submitter whose job runs beside it.

/** What every running job has a claim on. */
export const jobSlots = {};

/** A running job's slot, as the runs that its steps emit see it. */
export type JobClaim = Claim & {
	/** The job's id, and those of the jobs that are waiting for it. */
	readonly line: readonly string[];
	/** Lets the job's queued descendants run in its slot until the function that this gives is called. */
	lend(): () => void;
};

export const jobClaimOf = (owner: Owner | undefined): JobClaim | undefined => owner && claimOn(owner, jobSlots) as JobClaim | undefined;

/**
The runs of this process that are waiting for a job, by the job's key. If the job runs here too it shares their claims,
so that its children do not wait for a slot or key of `bus.limit` that they hold.
*/
export const waitingRuns = new Map<string, Owner>();
