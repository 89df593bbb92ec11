import type {StepContext} from './context.js';
import type {Finished} from './undo.js';

/** How a step ended: with an output, or with an error that its error Work takes up. */
export type StepEnd =
	| {readonly failed: false; readonly output: unknown; readonly completed: boolean}
	| {readonly failed: true; readonly error: unknown};

/** Makes a submission durable. The runner tells it of each step, and asks it what an earlier process has done. */
export type Journal = {
	/** The submission's key, the same in every process. */
	readonly key: string;
	/** Whether another process has taken over, and with that the right to undo. */
	readonly lost: boolean;
	recall(path: string): StepEnd | undefined;
	/** How many attempts at this step have failed so far, in any process. */
	failedAttempts(path: string): number;
	/** Notes a failed attempt before the following one. Must not reject. */
	saveAttempt(context: StepContext): Promise<void>;
	/** @param isLast Nothing else is left to run, so the stored result will serve as this step's checkpoint. */
	save(context: StepContext, end: StepEnd, isLast: boolean): Promise<void>;
	/** Must not reject. */
	beginRollback(error: unknown, outstanding: readonly Finished[]): Promise<void>;
	/** Comes before each undo, which does not run if the submission turns out to be `lost`. Must not reject. */
	beginUndo(finished: Finished): Promise<void>;
	/** Must not reject. */
	markUndone(finished: Finished): Promise<void>;
};
