import type {Logger} from '../../common/logger.js';
import type {Untyped} from '../../common/untyped.js';
import type {Listenable} from '../../disposables/disposable-event.js';
import type {Limits} from '../../executor/limits.js';
import type {SubmitOptions, WorkExecutor} from '../../executor/work-executor.js';
import type {CancelOptions} from '../../executor/work.js';
import type {EventName, NameOf, UntypedEvents} from './events.js';
import type {HandlerId} from './handlers.js';

/** A Node or eventemitter3 emitter. */
export type Emitter = {
	on(name: Untyped, listener: (...parameters: Untyped[]) => void): unknown;
	once(name: Untyped, listener: (...parameters: Untyped[]) => void): unknown;
	off(name: Untyped, listener: (...parameters: Untyped[]) => void): unknown;
	emit(name: Untyped, ...parameters: Untyped[]): boolean;
	listenerCount(name: Untyped): number;
};

/** Where a pipe can lead: a bus, an emitter or an EventTarget. */
export type PipeTarget = {emit(name: Untyped, ...parameters: Untyped[]): unknown} | {dispatchEvent(event: Untyped): unknown};

/** Options of a `ChainEventEmitter`. */
export type BusOptions<Events = UntypedEvents> = {
	/**
	`this` in handlers.

	@defaultValue The bus.
	*/
	readonly context?: unknown;
	/**
	Gets the failures that have no caller.

	@defaultValue console
	*/
	readonly logger?: Logger | undefined;
	/**
	Runs Work.

	@defaultValue An unlimited `Executor`.
	*/
	readonly executor?: WorkExecutor | undefined;
	/**
	An emitter to share events with: what is emitted on it starts a run, and an emit on the bus reaches its other listeners.

	@defaultValue An eventemitter3.
	*/
	readonly eventEmitter?: Emitter | undefined;
	/**
	The most emits nested synchronously. Past it the run fails with a `RangeError`.

	@defaultValue 256
	*/
	readonly maxDepth?: number | undefined;
	/** With `'.'`, the name `save.audit` means event `save` in group `audit`. Off by default, as dotted event names are common. */
	readonly groupSeparator?: string | undefined;
	/** The only names that may be used. Any other throws, with the nearest match suggested. */
	readonly events?: ReadonlyArray<NameOf<Events>> | undefined;
	/** Events whose latest data is kept for listeners with `replay`. */
	readonly retain?: ReadonlyArray<NameOf<Events>> | undefined;
	/**
	The most handlers and listeners under one name before the logger gets a warning.

	@defaultValue Infinity
	*/
	readonly maxListeners?: number | undefined;
};

/** What ends a registration, besides its Subscription. */
export type LifetimeOptions = {
	/** Remove on abort. */
	readonly signal?: AbortSignal | undefined;
	/** Remove when that bus, emitter or EventTarget fires that event. */
	readonly until?: readonly [source: Listenable, event: EventName] | undefined;
	/** The group that it belongs to. */
	readonly group?: string | undefined;
};

/** Options of a group or a namespace. Either one disposes it. */
export type GroupOptions = Omit<LifetimeOptions, 'group'>;

/** Options of a hook, and of everything else that is a function registered for an event. */
export type HookOptions<Data = Untyped, Name = EventName> = LifetimeOptions & {
	/**
	Higher goes first within its stage; ties keep registration order.

	@defaultValue 0
	*/
	readonly priority?: number | undefined;
	/** Names it in messages and for `off`. The same id on the same event and group replaces the earlier registration. */
	readonly id?: HandlerId | undefined;
	/** Remove after this many calls. */
	readonly times?: number | undefined;
	/** When this is false it is passed over, and `times` is not spent. */
	readonly when?: ((data: Data, event: Name) => unknown) | undefined;
	/**
	`this` for the function.

	@defaultValue The bus's `context`.
	*/
	readonly context?: unknown;
	/** Fail with a `TimeoutError` if it has neither called `next` nor ended its turn in this many milliseconds. */
	readonly timeout?: number | undefined;
};

/** Options of a handler or an error handler. */
export type HandlerOptions<Data = Untyped, Name = EventName> = HookOptions<Data, Name> & {
	/**
	Ignore the return: the turn ends only at `next()`, `next(error)`, a throw or `run.stop()`. For passing `next` to a timer or an I/O callback.

	@defaultValue false
	*/
	readonly callback?: boolean | undefined;
};

/** Options of a listener. */
export type ListenerOptions<Data = Untyped, Name = EventName> = HookOptions<Data, Name> & {
	/** Call it once, outside the run and with the latest data, when no event has come for this many milliseconds. */
	readonly debounce?: number | undefined;
	/** Call it at once with the latest data of an event named in the bus option `retain`. */
	readonly replay?: boolean | undefined;
};

/** Options of `work`. */
export type WorkOptions = LifetimeOptions & {
	/**
	Runs this Work.

	@defaultValue The bus's executor.
	*/
	readonly executor?: WorkExecutor | undefined;
};

/** Options of `limit`. */
export type LimitOptions<Data = Untyped, Name = EventName> = LifetimeOptions & Limits & {
	/** Runs with the same key, compared as in a Map, go one at a time in emit order. */
	readonly key?: ((data: Data, event: Name) => unknown) | undefined;
};

/** Options of `emitAsync` and `emitSettled`. `priority` and `id` go to the executor. */
export type EmitOptions = Omit<SubmitOptions, 'event' | 'observer'>;

/** Options of `waitFor` and `waitForAny`. */
export type WaitOptions<Data = Untyped, Name = EventName> = CancelOptions & Pick<HookOptions<Data, Name>, 'when' | 'until' | 'group'>;

/** Options of `iterate`. */
export type IterateOptions<Data = Untyped, Name = EventName> = Omit<WaitOptions<Data, Name>, 'timeout'> & {
	/**
	The most events that wait to be read. One more ends the iteration with a `QueueFullError`, after those.

	@defaultValue 10,000
	*/
	readonly limit?: number | undefined;
};

/** Options of `pipe` and `from`. */
export type PipeOptions<Data = Untyped, Name = EventName, Target = EventName> = LifetimeOptions & Pick<HookOptions<Data, Name>, 'when' | 'times'> & {
	/**
	The name that events arrive under.

	@defaultValue Their own.
	*/
	readonly as?: Target | undefined;
};
