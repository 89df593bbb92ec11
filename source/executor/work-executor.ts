import {aDelay, aFiniteNumber, aSignal, aString, type Rule} from '../common/arguments.js';
import type {CancelOptions, WorkDefinition} from './work.js';

/** How a bus follows a submission beyond its result. */
export type SubmissionObserver = {
	/** Told which step the submission's error came from, before it rejects. */
	failedAt(step: string): void;
	/** Given what may outlast the submission: detached tasks and late undos. The promise never rejects. */
	track(pending: Promise<unknown>): void;
};

/** Options of one submission. */
export type SubmitOptions = CancelOptions & {
	/**
	Higher starts first among those that wait.

	@defaultValue 0
	*/
	readonly priority?: number | undefined;
	/** Names the submission in traces and monitor events. A `QueueExecutor` runs one job for each event and id. */
	readonly id?: string | undefined;
	/** The event whose Work this is. A bus sets it. */
	readonly event?: string | symbol | undefined;
	/** A bus sets it. An executor that ignores it loses only `outcome.source`, and `drain()` waiting for its background work. */
	readonly observer?: SubmissionObserver | undefined;
};

/** All that a bus needs of an executor. */
export type WorkExecutor = {
	/** Runs the Work and settles with its result. Must reject when `options.signal` aborts. */
	submit(work: WorkDefinition, input: unknown, options: SubmitOptions): Promise<unknown>;
};

/** @internal */
export const cancelRules: Record<string, Rule> = {signal: aSignal, timeout: aDelay};

/** @internal */
export const submitRules: Record<string, Rule> = {...cancelRules, priority: aFiniteNumber, id: aString};
