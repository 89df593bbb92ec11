import type {Work} from '../definition/work.js';
import type {LaneKind} from './journal.js';

/** What a watcher may read of an `Attempt`. */
export type WatchedAttempt = {
	readonly step: Work;
	readonly number: number;
	readonly path: string;
	readonly key: string;
	readonly lane: {readonly kind: LaneKind; readonly execution: {readonly aborted: boolean}};
	readonly submission: {readonly journal: {readonly lost: boolean} | undefined};
};

/** Follows one call of a step's `func` or `undo`. */
export type CallWatcher = {
	/** Makes the call, and gives what that gives. */
	call(action: () => unknown): unknown;
	/** Told once: when the call has ended, or has been given up on. */
	end(failure: {readonly error: unknown} | undefined, output?: unknown): void;
};

/** Stands between the runner and the steps of one submission, however deeply they are nested. */
export type StepWatcher = {
	/** Whether attempts follow without their `initialDelay` and `retryDelay`. */
	readonly skipsDelays?: boolean;
	attempt(attempt: WatchedAttempt, input: unknown): CallWatcher;
	undo(attempt: WatchedAttempt, output: unknown): CallWatcher;
	/** A detached task has failed for good, in the latest attempt of this lane. */
	detachedTaskFailed?(lane: WatchedAttempt['lane']): void;
};

/** The path of the step that a step is a part or nested Work of. */
export const outerPathOf = (path: string): string | undefined => /^(.*)\.[bn]\d+\./.exec(path)?.[1];
