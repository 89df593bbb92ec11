import {aFiniteNumber, anObject, aSignal, aString, aTimeout, type Rule} from './arguments.js';
import type {UntypedState} from './lineage.js';

/** The ways to give up on something. */
export type CancelOptions = {
	/** Gives up when this aborts, with its reason. */
	readonly signal?: AbortSignal | undefined;
	/** Gives up after this many milliseconds, time in a queue included, with a `TimeoutError`. */
	readonly timeout?: number | undefined;
};

/** The options that an emit and a submission have in common. */
export type RunOptions<State = UntypedState> = CancelOptions & {
	/**
	Higher starts first among the submissions that wait.

	@defaultValue 0
	*/
	readonly priority?: number | undefined;
	/** Names the submission in traces and monitor events. A `QueueExecutor` runs one job for each event and id. */
	readonly id?: string | undefined;
	/** The Work starts after this many milliseconds, or at this Date. Only for an event that has Work. */
	readonly delay?: number | Date | undefined;
	/**
	The caller's open transaction on the database of a PostgreSQL or SQLite executor. The enqueued Work, or the subscribers
	of an event without Work, run if and only if it commits. Child runs do not inherit it.
	*/
	readonly transaction?: object | undefined;
	/** What `run.state` and `context.state` start as a shallow copy of. */
	readonly state?: Partial<State> | undefined;
};

/** @internal */
export const cancelRules: Record<string, Rule> = {signal: aSignal, timeout: aTimeout};

/** @internal */
export const runRules: Record<string, Rule> = {...cancelRules, priority: aFiniteNumber, id: aString, state: anObject};
