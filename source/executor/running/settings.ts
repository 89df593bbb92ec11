import type {Logger} from '../../common/logger.js';
import type {RetryDelay} from '../definition/work.js';

/** Options of whatever runs steps: an `Executor` or a worker. */
export type StepDefaults = {
	/**
	Further attempts for steps that set no `retry`.

	@defaultValue 0
	*/
	readonly retry?: number | undefined;
	/**
	The wait before a retry, for steps that set no `retryDelay`.

	@defaultValue 0
	*/
	readonly retryDelay?: RetryDelay | undefined;
	/** Milliseconds for each attempt, for steps that set no `timeout`. */
	readonly timeout?: number | undefined;
	/**
	Gets the failures that have no caller: those of detached tasks, undos and steps that were given up on.

	@defaultValue console
	*/
	readonly logger?: Logger | undefined;
};

/** What every monitor event says of its step. */
export type StepEvent = {
	/** The step's name. */
	readonly name: string;
	/** The step's `id`, or a generated one. */
	readonly id: string;
	/** The step's `context.key`, which pairs a `start` with its `success` or `failure`. */
	readonly key: string;
	/** The submission's `id`, or a generated one. */
	readonly submissionId: string;
	/** The event whose Work this is, when a bus submitted it. */
	readonly event: string | symbol | undefined;
	/** The latest attempt, from 1. */
	readonly attempt: number;
};

/**
The events of `executor.monitor`. Each step has one `start`, any number of `retry`, and one `success` or `failure`.
*/
export type StepEvents = {
	/** The first attempt is about to begin. */
	start: [step: StepEvent];
	/** An attempt failed, and another follows in `delay` milliseconds. */
	retry: [step: StepEvent & {readonly error: unknown; readonly delay: number}];
	/** The step finished. */
	success: [step: StepEvent & {readonly output: unknown}];
	/** The last attempt failed, or the step was aborted. */
	failure: [step: StepEvent & {readonly error: unknown}];
};
