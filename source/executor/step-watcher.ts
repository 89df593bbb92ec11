import type {Attempt} from './attempt.js';

/** Follows one call of a step's `func` or `undo`. */
export type CallWatcher = {
	/** Makes the call, and gives what that gives. */
	call(action: () => unknown): unknown;
	/** Told once: when the call has ended, or has been given up on. */
	end(failure: {readonly error: unknown} | undefined, output?: unknown): void;
};

/** Stands between the runner and the steps of one submission, however deeply they are nested. */
export type StepWatcher = {
	attempt(attempt: Attempt, input: unknown): CallWatcher;
	undo(attempt: Attempt, output: unknown): CallWatcher;
};
