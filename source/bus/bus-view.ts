import {check} from '../common/arguments.js';
import type {Untyped} from '../common/untyped.js';
import type {Listenable} from '../disposables/disposable-event.js';
import type {Subscription} from '../disposables/subscription.js';
import type {WorkDefinition} from '../executor/work.js';
import {from, pipe} from './bridges/pipe.js';
import {emit, emitAndWait} from './emit.js';
import {eventNames, handlers, hasListeners, listenerCount} from './introspection.js';
import {type AttachedByDefault, attachTo} from './listening/attach-to.js';
import {registerInstance} from './listening/handles.js';
import {iterate} from './listening/iterate.js';
import {waitFor} from './listening/wait-for.js';
import {aGroupName} from './names.js';
import {explain} from './plan/explain.js';
import type {Explanation} from './plan/explanation.js';
import {once, prepareFunction, setLimit, setWork} from './register.js';
import {remove} from './remove.js';
import {isEnabled, setEnabled} from './switching.js';
import type {DataArguments, DataOf, Emittable, EventName, Occurrence, OneOrMany, ResultOf, Selected, Selector} from './types/events.js';
import type {FittingWork} from './types/fitting-work.js';
import type {AfterHook, ErrorHandler, Handler, HandlerId, Listener, Outcome} from './types/handlers.js';
import type {EmitOptions, HandlerOptions, HookOptions, IterateOptions, LimitOptions, ListenerOptions, PipeOptions, PipeTarget, WaitOptions, WorkOptions} from './types/options.js';
import {nest, type View, views} from './view.js';

/** Names and patterns, and groups written as `.name`. */
export type Selection<Events, Prefix extends string> = OneOrMany<Selector<Events, Prefix> | `.${string}`>;

/** The methods that a bus, its groups and its namespaces have in common. In a group they touch only what is its own. */
export abstract class BusView<Events, Results, Prefix extends string> {
	readonly #view: View;

	/** @internal */
	constructor(createView: (self: object) => View) {
		this.#view = createView(this);
		views.set(this, this.#view);
	}

	/** Registers a handler: `(data, event, next, run)`. */
	on<Chosen extends Selector<Events, Prefix>>(event: OneOrMany<Chosen>, handler: Handler<DataOf<Events, Selected<Events, Prefix, Chosen>>, ResultOf<Events, Results, Selected<Events, Prefix, Chosen>>, Selected<Events, Prefix, Chosen>>, options?: HandlerOptions<DataOf<Events, Selected<Events, Prefix, Chosen>>, Selected<Events, Prefix, Chosen>>): Subscription {
		return prepareFunction(this.#view, 'handler', event, handler, options)();
	}

	/** Registers a handler that is removed at its first call. */
	once<Chosen extends Selector<Events, Prefix>>(event: OneOrMany<Chosen>, handler: Handler<DataOf<Events, Selected<Events, Prefix, Chosen>>, ResultOf<Events, Results, Selected<Events, Prefix, Chosen>>, Selected<Events, Prefix, Chosen>>, options?: Omit<HandlerOptions<DataOf<Events, Selected<Events, Prefix, Chosen>>, Selected<Events, Prefix, Chosen>>, 'times'>): Subscription {
		return once(this.#view, event, handler, options);
	}

	/** Registers a listener: `(data, event, run)`. It is reached only if the handlers let the event through. */
	listen<Chosen extends Selector<Events, Prefix>>(event: OneOrMany<Chosen>, listener: Listener<DataOf<Events, Selected<Events, Prefix, Chosen>>, ResultOf<Events, Results, Selected<Events, Prefix, Chosen>>, Selected<Events, Prefix, Chosen>>, options?: ListenerOptions<DataOf<Events, Selected<Events, Prefix, Chosen>>, Selected<Events, Prefix, Chosen>>): Subscription {
		return prepareFunction(this.#view, 'listener', event, listener, options)();
	}

	/** Registers a hook that runs before any handler, and may cancel with `run.stop()`. */
	before<Chosen extends Selector<Events, Prefix>>(event: OneOrMany<Chosen>, hook: Listener<DataOf<Events, Selected<Events, Prefix, Chosen>>, ResultOf<Events, Results, Selected<Events, Prefix, Chosen>>, Selected<Events, Prefix, Chosen>>, options?: HookOptions<DataOf<Events, Selected<Events, Prefix, Chosen>>, Selected<Events, Prefix, Chosen>>): Subscription {
		return prepareFunction(this.#view, 'before', event, hook, options)();
	}

	/** Registers a hook that gets the outcome of every run that was not skipped. */
	after<Chosen extends Selector<Events, Prefix>>(event: OneOrMany<Chosen>, hook: AfterHook<DataOf<Events, Selected<Events, Prefix, Chosen>>, ResultOf<Events, Results, Selected<Events, Prefix, Chosen>>, Selected<Events, Prefix, Chosen>>, options?: HookOptions<DataOf<Events, Selected<Events, Prefix, Chosen>>, Selected<Events, Prefix, Chosen>>): Subscription {
		return prepareFunction(this.#view, 'after', event, hook, options)();
	}

	/** Registers an error handler: `(error, data, event, next, run)`. Seeing an error is not recovering from it. */
	onError<Chosen extends Selector<Events, Prefix>>(event: OneOrMany<Chosen>, handler: ErrorHandler<DataOf<Events, Selected<Events, Prefix, Chosen>>, ResultOf<Events, Results, Selected<Events, Prefix, Chosen>>, Selected<Events, Prefix, Chosen>>, options?: HandlerOptions<DataOf<Events, Selected<Events, Prefix, Chosen>>, Selected<Events, Prefix, Chosen>>): Subscription {
		return prepareFunction(this.#view, 'error', event, handler, options)();
	}

	/** Sets the Work that the event's data goes to last, and whose output is the result. An event has one. */
	work<Chosen extends Emittable<Events, Prefix>, const Definition extends WorkDefinition>(event: Chosen, work: Definition & FittingWork<Definition, Events, Results, Selected<Events, Prefix, Chosen>>, options?: WorkOptions): Subscription {
		return setWork(this.#view, event, work, options);
	}

	/** Queues whole runs. The events of a list or a pattern share one queue. */
	limit<Chosen extends Selector<Events, Prefix>>(event: OneOrMany<Chosen>, options: LimitOptions<DataOf<Events, Selected<Events, Prefix, Chosen>>, Selected<Events, Prefix, Chosen>>): Subscription {
		return setLimit(this.#view, event, options);
	}

	/** Subscribes the methods that `@handles` marks, with the instance as `this`. */
	register(instance: object): Subscription {
		return registerInstance(this.#view, instance);
	}

	/** Removes an event's handlers, listeners and Work, or just those with this function or id. `'.name'` removes all of a group. */
	off(event: Selection<Events, Prefix>, handlerOrId?: HandlerId): void {
		remove(this.#view, undefined, event, handlerOrId);
	}

	/** As `off`, for before hooks. */
	offBefore(event: Selection<Events, Prefix>, hookOrId?: HandlerId): void {
		remove(this.#view, 'before', event, hookOrId);
	}

	/** As `off`, for after hooks. */
	offAfter(event: Selection<Events, Prefix>, hookOrId?: HandlerId): void {
		remove(this.#view, 'after', event, hookOrId);
	}

	/** As `off`, for error handlers. */
	offError(event: Selection<Events, Prefix>, handlerOrId?: HandlerId): void {
		remove(this.#view, 'error', event, handlerOrId);
	}

	/** Skips an event from now on. For ANY_EVENT or a pattern, passes over its handlers alone. Runs under way finish. */
	disable(event: Selection<Events, Prefix>): void {
		setEnabled(this.#view, event, false);
	}

	/** Ends a `disable`. */
	enable(event: Selection<Events, Prefix>): void {
		setEnabled(this.#view, event, true);
	}

	/** Whether no `disable` applies. */
	isEnabled(event: Selector<Events, Prefix> | `.${string}`): boolean {
		return isEnabled(this.#view, event);
	}

	/** Whether a group of this name has any registration. */
	hasGroup(name: string): boolean {
		check('name', name, aGroupName);
		return this.#view.core.registry.hasGroup(nest(this.#view.groups, name).at(-1)!);
	}

	/** Starts a run, and says whether there was one. Synchronous handlers have run when it returns. A failure is logged, never thrown. */
	emit<Chosen extends Emittable<Events, Prefix>>(event: Chosen, ...rest: DataArguments<DataOf<Events, Selected<Events, Prefix, Chosen>>>): boolean;
	emit(event: EventName, data?: unknown): boolean {
		return emit(this.#view, event, data);
	}

	/** Starts a run, and has an executor that can, such as a `QueueExecutor`, give `{id}` in place of the Work's result. */
	emitAsync<Chosen extends Emittable<Events, Prefix>>(event: Chosen, data: DataOf<Events, Selected<Events, Prefix, Chosen>>, options: EmitOptions & {readonly wait: false}): Promise<unknown>;
	/** Starts a run and gives its result: the Work's output, else the data, or the value that it was stopped with. Rejects with what was thrown. */
	emitAsync<Chosen extends Emittable<Events, Prefix>>(event: Chosen, ...rest: DataArguments<DataOf<Events, Selected<Events, Prefix, Chosen>>, [options: EmitOptions]>): Promise<ResultOf<Events, Results, Selected<Events, Prefix, Chosen>>>;
	emitAsync(event: EventName, data?: unknown, options?: EmitOptions): Promise<unknown> {
		return emitAndWait(this.#view, event, data, options, 'result');
	}

	/** Starts a run and gives its outcome. Rejects only for wrong arguments. */
	emitSettled<Chosen extends Emittable<Events, Prefix>>(event: Chosen, ...rest: DataArguments<DataOf<Events, Selected<Events, Prefix, Chosen>>, [options: EmitOptions]>): Promise<Outcome<DataOf<Events, Selected<Events, Prefix, Chosen>>, ResultOf<Events, Results, Selected<Events, Prefix, Chosen>>, Selected<Events, Prefix, Chosen>>>;
	emitSettled(event: EventName, data?: unknown, options?: EmitOptions): Promise<unknown> {
		return emitAndWait(this.#view, event, data, options, 'outcome');
	}

	/** Gives the data of the next such event that reaches the listeners. Rejects on timeout, abort, removal and `destroy()`. */
	waitFor<Chosen extends Selector<Events, Prefix>>(event: Chosen, options?: WaitOptions<DataOf<Events, Selected<Events, Prefix, Chosen>>, Selected<Events, Prefix, Chosen>>): Promise<DataOf<Events, Selected<Events, Prefix, Chosen>>>;
	waitFor(event: EventName, options?: WaitOptions): Promise<unknown> {
		return waitFor(this.#view, event, options, data => data);
	}

	/** As `waitFor`, for the first of several events. Gives `{event, data}`. */
	waitForAny<Chosen extends Selector<Events, Prefix>>(events: OneOrMany<Chosen>, options?: WaitOptions<DataOf<Events, Selected<Events, Prefix, Chosen>>, Selected<Events, Prefix, Chosen>>): Promise<Occurrence<Events, Selected<Events, Prefix, Chosen>>>;
	waitForAny(events: unknown, options?: WaitOptions): Promise<unknown> {
		return waitFor(this.#view, events, options, (data, event) => ({event, data}));
	}

	/** The data of such events from now on, for `for await`. Leaving the loop unsubscribes. */
	iterate<Chosen extends Selector<Events, Prefix>>(event: OneOrMany<Chosen>, options?: IterateOptions<DataOf<Events, Selected<Events, Prefix, Chosen>>, Selected<Events, Prefix, Chosen>>): AsyncIterableIterator<DataOf<Events, Selected<Events, Prefix, Chosen>>> & AsyncDisposable;
	iterate(event: unknown, options?: IterateOptions): AsyncIterableIterator<unknown> & AsyncDisposable {
		return iterate(this.#view, event, options);
	}

	/** Emits these events, or all, on another bus, emitter or EventTarget too. In a ring of pipes each gets an event once. */
	pipe<Chosen extends Selector<Events, Prefix> = '*'>(target: PipeTarget, events?: OneOrMany<Chosen>, options?: PipeOptions<DataOf<Events, Selected<Events, Prefix, Chosen>>, Selected<Events, Prefix, Chosen>>): Subscription {
		return pipe(this.#view, this, target, events, options);
	}

	/** Emits here what another bus, emitter or EventTarget emits under these names. */
	from(source: Listenable, events: OneOrMany<EventName>, options?: PipeOptions<Untyped, EventName, Emittable<Events, Prefix>>): Subscription {
		return from(this.#view, this, source, events, options);
	}

	/** Puts bound methods on an object and returns it. It overwrites nothing. */
	attachTo<Target extends object, Method extends keyof this = AttachedByDefault>(target: Target, methods?: readonly Method[]): Target & Pick<this, Method> {
		attachTo(this, target, methods);
		return target as Target & Pick<this, Method>;
	}

	/** The full names and patterns that have a handler, a listener or Work. */
	eventNames(): EventName[] {
		return eventNames(this.#view);
	}

	/** The functions of the handlers and then the listeners registered under a name, in running order, or under all names. */
	handlers(event?: Selector<Events, Prefix>): Array<(...parameters: Untyped[]) => unknown> {
		return handlers(this.#view, event) as Array<(...parameters: Untyped[]) => unknown>;
	}

	/** How many handlers and listeners are registered under a name, or under all. */
	listenerCount(event?: Selector<Events, Prefix>): number {
		return listenerCount(this.#view, event);
	}

	/** Whether an event, or any, has a handler, a listener, Work or a matching pattern. */
	hasListeners(event?: Selector<Events, Prefix>): boolean {
		return hasListeners(this.#view, event);
	}

	/** The plan that a run of the event would follow now. */
	explain(event: Emittable<Events, Prefix>): Explanation {
		const address = this.#view.resolve(event);
		return explain(this.#view.core, address.event, this.#view.narrowedGroup(address));
	}
}
