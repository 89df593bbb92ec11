import type {RunInfo} from '../../common/lineage.js';
import type {RunOptions} from '../../common/run-options.js';
import type {Untyped} from '../../common/untyped.js';
import type {EventName} from './events.js';

/**
Starts what follows, synchronously, and returns a promise for all of it. Awaiting that is optional.
An argument other than `undefined` or `null` is a throw.
*/
export type Next = (error?: unknown) => Promise<void>;

/** One emit on its way through the bus. */
export type Run<Data = Untyped, Result = Untyped, Name = EventName> = RunInfo & {
	/** The event's full name. */
	readonly event: Name;
	/** Assign it to give later stages other data. */
	data: Data;
	/** What the caller will get. Readable and assignable after `await next()`. */
	result: Result | undefined;
	/** Fires when the run is aborted or times out, or the bus is destroyed. */
	readonly signal: AbortSignal;
	/** Ends the run as `stopped` with this result: nothing further starts but the after hooks. */
	readonly stop: (result?: unknown) => void;
	/** Starts a child run by its full name, and gives its result. It is aborted with this run, and waits for no slot or key that its ancestors hold. */
	readonly emitAsync: (event: EventName, data?: unknown, options?: RunOptions) => Promise<Untyped>;
	/** Starts a child run that has a lifetime of its own, and says whether there was one. */
	readonly emit: (event: EventName, data?: unknown) => boolean;
};

/** How a run ended. */
export type Outcome<Data = Untyped, Result = Untyped, Name = EventName> = {
	/** The event's full name. */
	readonly event: Name;
	/** The data, as the last stage left it. */
	readonly data: Data;
	/** The name of the handler or step that stopped or failed the run. */
	readonly source: string | undefined;
	/** What the listeners returned, in order. */
	readonly replies: unknown[];
	/** The run's ids and state. It is not enumerable. */
	readonly run: RunInfo;
} & (
	| {readonly status: 'completed'; readonly result: Result; readonly error: undefined}
	| {readonly status: 'stopped'; readonly result: unknown; readonly error: undefined}
	| {readonly status: 'failed' | 'aborted'; readonly result: undefined; readonly error: unknown}
	| {readonly status: 'skipped'; readonly result: undefined; readonly error: undefined}
);

/** Middleware. If its turn ends without `next()`, the run is `stopped` and its return value is the result. */
export type Handler<Data = Untyped, Result = Untyped, Name = EventName> = (this: Untyped, data: Data, event: Name, next: Next, run: Run<Data, Result, Name>) => unknown;

/** Sees a failure. It recovers only by calling `next()` or `run.stop()`. */
export type ErrorHandler<Data = Untyped, Result = Untyped, Name = EventName> = (this: Untyped, error: Untyped, data: Data, event: Name, next: Next, run: Run<Data, Result, Name>) => unknown;

/** A listener or a before hook: it has no `next`, and may call `run.stop()`. */
export type Listener<Data = Untyped, Result = Untyped, Name = EventName> = (this: Untyped, data: Data, event: Name, run: Run<Data, Result, Name>) => unknown;

/** Runs once for every run that was not skipped, and can change nothing. */
export type AfterHook<Data = Untyped, Result = Untyped, Name = EventName> = (this: Untyped, data: Data, event: Name, outcome: Outcome<Data, Result, Name>) => unknown;

/** A registration's `id`, or the function that was registered. */
export type HandlerId = string | symbol | ((...parameters: never[]) => unknown);
