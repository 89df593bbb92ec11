import type {Untyped} from '../../common/untyped.js';
import type {EventName} from './events.js';
import type {Outcome, OutcomeOf, Run, RunOf} from './run.js';

/**
Starts what follows, synchronously, and returns a promise for all of it. Awaiting that is optional.
An argument other than `undefined` or `null` is a throw.
*/
export type Next = (error?: unknown) => Promise<void>;

/**
The event maps of the bus that a function is registered on, and the events that it is registered for. A function that is
written for any bus leaves this `Untyped`. No member uses the parameters, so that they never keep one bus from standing
in for another.
*/
// eslint-disable-next-line @typescript-eslint/no-unused-vars
export interface EventMaps<Events = unknown, Results = unknown, Name = unknown> {
	/** Tells this type from others. It has no value. */
	readonly '~maps': true;
}

/** The `run` parameter of a handler, a listener or a hook. */
export type RunParameter<Data, Result, Name, State, Maps extends EventMaps> = 0 extends 1 & Maps
	? Run<Data, Result, Name, State>
	: Maps extends EventMaps<infer Events, infer Results, infer Names extends PropertyKey>
		? RunOf<Events, Results, State, Names, Data, Result>
		: never;

/** The `outcome` parameter of an after hook. */
export type OutcomeParameter<Data, Result, Name, State, Maps extends EventMaps> = 0 extends 1 & Maps
	? Outcome<Data, Result, Name, State>
	: Maps extends EventMaps<infer Events, infer Results, infer Names extends PropertyKey>
		? OutcomeOf<Events, Results, State, Names, Data, Result>
		: never;

/** Middleware. If its turn ends without `next()`, the run is `stopped` and its return value is the result. */
export type Handler<
	Data = Untyped,
	Result = Untyped,
	Name = EventName,
	State = Untyped,
	Maps extends EventMaps = Untyped,
> = (this: Untyped, data: Data, event: Name, next: Next, run: RunParameter<Data, Result, Name, State, Maps>) => unknown;

/** Sees a failure. It recovers only by calling `next()` or `run.stop()`. */
export type ErrorHandler<
	Data = Untyped,
	Result = Untyped,
	Name = EventName,
	State = Untyped,
	Maps extends EventMaps = Untyped,
> = (
	this: Untyped,
	error: Untyped,
	data: Data,
	event: Name,
	next: Next,
	run: RunParameter<Data, Result, Name, State, Maps>,
) => unknown;

/** A listener or a before hook: it has no `next`, and may call `run.stop()`. */
export type Listener<
	Data = Untyped,
	Result = Untyped,
	Name = EventName,
	State = Untyped,
	Maps extends EventMaps = Untyped,
> = (this: Untyped, data: Data, event: Name, run: RunParameter<Data, Result, Name, State, Maps>) => unknown;

/** Runs once for every run that was not skipped, and can change nothing. */
export type AfterHook<
	Data = Untyped,
	Result = Untyped,
	Name = EventName,
	State = Untyped,
	Maps extends EventMaps = Untyped,
> = (this: Untyped, data: Data, event: Name, outcome: OutcomeParameter<Data, Result, Name, State, Maps>) => unknown;

/** A registration's `id`, or the function that was registered. */
export type HandlerId = string | symbol | ((...parameters: never[]) => unknown);
