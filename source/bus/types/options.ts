import type {CancelOptions} from '../../common/run-options.js';
import type {Untyped} from '../../common/untyped.js';
import type {DataFor, EventName, Given, NameOf, Selected, UntypedEvents} from '../../core/types/events.js';
import type {CoreOptions, HookOptions, LifetimeOptions} from '../../core/types/options.js';
import type {Limits} from '../../executor/admission/limits.js';
import {Channel} from '../../executor/channels/channel.js';
import type {WorkExecutor} from '../../executor/contract/work-executor.js';

/** A Node or eventemitter3 emitter. */
export type Emitter = {
	on(name: Untyped, listener: (...parameters: Untyped[]) => void): unknown;
	once(name: Untyped, listener: (...parameters: Untyped[]) => void): unknown;
	off(name: Untyped, listener: (...parameters: Untyped[]) => void): unknown;
	emit(name: Untyped, ...parameters: Untyped[]): boolean;
	listenerCount(name: Untyped): number;
};

/** Where a pipe can lead: a bus, an emitter, an EventTarget or a channel. */
export type PipeTarget =
	Channel | {emit(name: Untyped, ...parameters: Untyped[]): unknown} | {dispatchEvent(event: Untyped): unknown};

/** Options of a `ChainEventEmitter`. */
export type BusOptions<Events = UntypedEvents> = CoreOptions<Events> & {
	/**
	Runs Work.

	@defaultValue An unlimited `Executor`.
	*/
	readonly executor?: WorkExecutor | undefined;
	/**
	An emitter to share events with: what is emitted on it starts a run, and an emit on the bus reaches its other
	listeners.

	@defaultValue An eventemitter3.
	*/
	readonly eventEmitter?: Emitter | undefined;
	/** Events whose latest data is kept for listeners with `replay`. */
	readonly retain?: ReadonlyArray<NameOf<Events>> | undefined;
	/**
	The most handlers and listeners under one name before the logger gets a warning.

	@defaultValue Infinity
	*/
	readonly maxListeners?: number | undefined;
};

/** Options of a listener. */
export type ListenerOptions<Data = Untyped, Name = EventName> = HookOptions<Data, Name> & {
	/** Call it once, outside the run and with the latest data, when no event has come for this many milliseconds. */
	readonly debounce?: number | undefined;
	/** Call it at once with the latest data of an event named in the bus option `retain`. */
	readonly replay?: boolean | undefined;
};

/** Options of `work`. */
export type WorkOptions<Data = Untyped> = LifetimeOptions & {
	/** Submissions with one key go one at a time, in the order that they were submitted, on whichever worker. */
	readonly key?: ((data: Data) => string | number) | undefined;
	/**
	With a `key`: how many submissions of one key run at once. They still start in order.

	@defaultValue 1
	*/
	readonly perKey?: number | undefined;
	/**
	Runs this Work.

	@defaultValue The bus's executor.
	*/
	readonly executor?: WorkExecutor | undefined;
};

/** Options of `expose`. */
export type ExposeOptions<Input = Untyped> = LifetimeOptions & {
	/** Each subscriber takes the events of one key one at a time, in the order that they succeeded. */
	readonly key?: ((input: Input) => string | number) | undefined;
};

/** How a subscriber waits for the end of a burst. */
export type DebounceOptions = {
	/** It runs when no event has come for this many milliseconds. */
	readonly wait: number;
	/**
	It runs this many milliseconds after the first event of a burst at the latest.

	@defaultValue Infinity
	*/
	readonly maxWait?: number | undefined;
};

/** How a subscriber gathers events. */
export type BatchOptions = {
	/** It runs as soon as it has this many. */
	readonly size: number;
	/** It runs this many milliseconds after the first at the latest. */
	readonly wait: number;
};

/** Options of `subscribe`. Those of a subscriber that takes batches have `BatchOptions` as `Batch`. */
export type SubscribeOptions<Input = Untyped, On = 'success', Batch = undefined> = ExposeOptions<Input> & {
	/**
	With a `key`: how many submissions of one key run at once. They still start in order.

	@defaultValue 1
	*/
	readonly perKey?: number | undefined;
	/** Runs it once for a burst of events, with the latest as its input. Each `key` has bursts of its own. */
	readonly debounce?: number | DebounceOptions | undefined;
	/** Runs it once for several events, with an array of them as its input. Each `key` has batches of its own. */
	readonly batch?: Batch | undefined;
	/**
	With `failure` it runs when the Work or a subscriber of the event has failed for good, after its undos.

	@defaultValue 'success'
	*/
	readonly on?: On | undefined;
	/**
	Unique on the bus. Jobs and other services know the subscriber by it.

	@defaultValue The name of its step, if it has only one.
	*/
	readonly name?: string | undefined;
	/** When this is false, the subscriber does not hear of the event. */
	readonly when?: ((input: Input) => unknown) | undefined;
};

/** Options of `limit`. */
export type LimitOptions<Data = Untyped, Name = EventName> = LifetimeOptions
	& Limits & {
		/** Runs with the same key, compared as in a Map, go one at a time in emit order. */
		readonly key?: ((data: Data, event: Name) => unknown) | undefined;
		/**
	How many milliseconds a key stays taken, after its run was answered, for code that was given up on and still runs.

	@defaultValue 30,000
	*/
		readonly grace?: number | undefined;
	};

/** Options of `waitFor` and `waitForAny`. */
export type WaitOptions<Data = Untyped, Name = EventName> = CancelOptions
	& Pick<HookOptions<Data, Name>, 'when' | 'until' | 'group'>;

/** Options of `iterate`. */
export type IterateOptions<Data = Untyped, Name = EventName, WithEvent extends boolean = false> = Omit<
	WaitOptions<Data, Name>,
	'timeout'
> & {
	/**
	The most events that wait to be read. One more ends the iteration with a `QueueFullError`, after those.

	@defaultValue 10,000
	*/
	readonly limit?: number | undefined;
	/**
	Give `{event, data}` in place of the data, so that several events can be told apart.

	@defaultValue false
	*/
	readonly withEvent?: WithEvent | undefined;
};

/** Options of `pipe` and `from`. */
export type PipeOptions<Data = Untyped, Name = EventName, Target = EventName> = LifetimeOptions
	& Pick<HookOptions<Data, Name>, 'when' | 'times'> & {
		/**
	The name that events arrive under.

	@defaultValue Their own.
	*/
		readonly as?: Target | undefined;
	};

/** The options of a `ChainEventEmitter`'s own methods for a selector. */
export type BusOptionsFor<
	Events,
	Prefix extends string,
	Chosen,
	Name = Selected<Events, Prefix, Chosen>,
	Data = DataFor<Events, Prefix, Chosen>,
> = {
	/** For `listen`. */
	listener: Given<Chosen, ListenerOptions<Data, Name>>;
	/** For `limit`. */
	limit: Given<Chosen, LimitOptions<Data, Name>>;
	/** For `waitFor` and `waitForAny`. */
	wait: Given<Chosen, WaitOptions<Data, Name>>;
	/** For `pipe`. */
	pipe: PipeOptions<Data, Name>;
};
