import type {Scope} from '../common/cancellation.js';
import {claimOn} from '../common/claims.js';
import type {Lineage} from '../common/lineage.js';
import type {Claim, Owner} from '../common/owner.js';
import type {ChildAddress, NewJob} from './store/jobs.js';

// Where the two sides meet within one process: a step that submits, and a submitter whose job runs beside it.

/** What every running job has a claim on. */
export const jobSlots = {};

/** A job on this worker, as the submissions of its children see it. */
export type ParentJob = {
	readonly isWorkerClosing: boolean;
	/** Whether to go on with a write that any other caller would give up now. A worker that is closing hands the job back instead. */
	insists(): boolean;
	/** Leaves the job to another worker, as this one can no longer reach its children. */
	handBack(): void;
	/** Whether a child goes on although its run was aborted for this reason. */
	spares(reason: unknown, isAwaited: boolean): boolean;
	/** Keeps the job from storing its progress before this resolves. */
	waitUntilStored(stored: Promise<void>): void;
	/** Notes a child for those who look at the job, and gives the child with the job as its parent. */
	adopt(child: NewJob, queue: string): NewJob;
	/** Lets whichever worker has the job find a child that it awaits, until `waiting` is aborted. */
	noteAwaited(child: ChildAddress, waiting: Scope): Promise<void> | undefined;
};

/** A running job's slot, as the runs that its steps emit see it. */
export type JobClaim = Claim & {
	readonly job: ParentJob;
	/** The job's id, and those of the jobs that are waiting for it. */
	readonly line: readonly string[];
	/** Lets the job's queued descendants run in its slot until the function that this gives is called. */
	lend(): () => void;
};

export const jobClaimOf = (owner: Owner | undefined): JobClaim | undefined =>
	owner && (claimOn(owner, jobSlots) as JobClaim | undefined);

/** The runs that steps have emitted without waiting, which share no claim with their job. */
export const unawaitedChildren = new WeakMap<Lineage, ParentJob>();

/** The job that a run is a child of, if it runs on a worker. */
export const parentJobOf = (lineage: Lineage, owner: Owner): ParentJob | undefined =>
	unawaitedChildren.get(lineage) ?? jobClaimOf(owner)?.job;

/**
The runs of this process that are waiting for a job, by the job's key. If the job runs here too it shares their claims,
so that its children do not wait for a slot or key of `bus.limit` that they hold.
*/
export const waitingRuns = new Map<string, Owner>();
