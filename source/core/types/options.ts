import type {Logger} from '../../common/logger.js';
import type {RunOptions} from '../../common/run-options.js';
import type {Untyped} from '../../common/untyped.js';
import type {Listenable} from '../../disposables/disposable-event.js';
import type {EventName, NameOf, UntypedEvents} from './events.js';
import type {HandlerId} from './handlers.js';

/** Options of a `CoreEmitter`. */
export type CoreOptions<Events = UntypedEvents> = {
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
	The most emits nested synchronously. Past it the run fails with a `RangeError`.

	@defaultValue 256
	*/
	readonly maxDepth?: number | undefined;
	/**
	With `'.'`, the name `save.audit` means event `save` in group `audit`. Off by default, as dotted event names are
	common.
	*/
	readonly groupSeparator?: string | undefined;
	/** The only names that may be used. Any other throws, with the nearest match suggested. */
	readonly events?: ReadonlyArray<NameOf<Events>> | undefined;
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

/** Options of a before hook. */
export type GuardOptions<Data = Untyped, Name = EventName> = HookOptions<Data, Name> & {
	/**
	No error handler can go on past its failure. Only for handlers and before hooks.

	@defaultValue false
	*/
	readonly guard?: boolean | undefined;
};

/** Options of a handler or an error handler. */
export type HandlerOptions<Data = Untyped, Name = EventName> = GuardOptions<Data, Name> & {
	/**
	Ignore the return: the turn ends only at `next()`, `next(error)`, a throw or `run.stop()`. For passing `next` to a
	timer or an I/O callback.

	@defaultValue false
	*/
	readonly callback?: boolean | undefined;
};

/** Options of `emitAsync` and `emitSettled`. `priority` and `id` go to the executor. */
export type EmitOptions<State = Untyped> = RunOptions<State>;
