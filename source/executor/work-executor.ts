import type {ChildEmitter} from '../common/children.js';
import type {Lineage} from '../common/lineage.js';
import type {Owner} from '../common/owner.js';
import type {RunOptions} from '../common/run-options.js';
import type {WorkDefinition} from './work.js';

/** How a bus follows a submission beyond its result. */
export type SubmissionObserver = {
	/** Told which step the submission's error came from, before it rejects. */
	failedAt(step: string): void;
	/** Given what may outlast the submission: detached tasks and late undos. The promise never rejects. */
	track(pending: Promise<unknown>): void;
};

/**
The run that a submission belongs to.

@internal
*/
export type SubmittingRun = {
	readonly owner: Owner;
	readonly lineage: Lineage;
	readonly bus: ChildEmitter;
	/** What the run gave as `options.signal`. An executor in between that gives another has taken over the aborting. */
	readonly signal: AbortSignal | undefined;
	/** Given a function that names the steps that are running. */
	started(running: () => string | undefined): void;
};

/**
A symbol, so that it survives an executor that hands `{...options}` on to one of ours.

@internal
*/
export const runKey = Symbol('run');

/**
The `submit` methods that follow a run's owner, and so need no AbortSignal made for them (benchmark: one-step Work on a queue).

@internal
*/
export const followsOwner = new WeakSet<object>();

/** Options of one submission. */
export type SubmitOptions = RunOptions & {
	/** The event whose Work this is. A bus sets it. */
	readonly event?: string | symbol | undefined;
	/** A bus sets it. An executor that ignores it loses only `outcome.source`, and `drain()` waiting for its background work. */
	readonly observer?: SubmissionObserver | undefined;
	/** @internal */
	readonly [runKey]?: SubmittingRun | undefined;
};

/** All that a bus needs of an executor. */
export type WorkExecutor = {
	/** Runs the Work and settles with its result. Must reject when `options.signal` aborts. */
	submit(work: WorkDefinition, input: unknown, options: SubmitOptions): Promise<unknown>;
};
