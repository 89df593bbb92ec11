import type {UntypedState} from '../common/lineage.js';
import type {IfUntyped, Untyped} from '../common/untyped.js';
import {CoreView} from '../core/core-view.js';
import type {
	AName,
	ASelector,
	DataArguments,
	DataFor,
	Emittable,
	EventName,
	Given,
	Occurrence,
	OneOrMany,
	Selected,
	Selector,
	Selectors,
} from '../core/types/events.js';
import type {EmitOptions} from '../core/types/options.js';
import type {FunctionsFor} from '../core/types/signatures.js';
import {viewKey} from '../core/view.js';
import type {Listenable} from '../disposables/disposable-event.js';
import type {Subscription} from '../disposables/subscription.js';
import {Channel} from '../executor/channels/channel.js';
import {refuseTransactionOfEmit} from '../executor/contract/transaction.js';
import type {IfChecked, SendArguments} from '../executor/contract/typed-calls.js';
import type {SendOptions} from '../executor/contract/work-executor.js';
import type {WorkDefinition} from '../executor/definition/work.js';
import {from, pipe} from './bridges/pipe.js';
import {explain} from './explain/explain.js';
import type {Explanation} from './explain/explanation.js';
import {setLimit} from './limits/set-limit.js';
import {type AttachedByDefault, attachTo} from './listening/attach-to.js';
import {registerInstance} from './listening/handles.js';
import {iterate} from './listening/iterate.js';
import {prepareListener} from './listening/listen.js';
import {waitFor} from './listening/wait-for.js';
import {expose, subscribe} from './subscribers/subscribe.js';
import type {FirstStepKeys, FittingWork, WorkFor} from './types/fitting-work.js';
import type {
	BatchOptions,
	BusOptionsFor,
	ExposeOptions,
	IterateOptions,
	PipeOptions,
	PipeTarget,
	SubscribeOptions,
	WaitOptions,
	WorkOptions,
} from './types/options.js';
import type {NewsFor, SubscriberInput, SucceededFor} from './types/succeeded.js';
import {eventNames, handlers, hasGroup, hasListeners, listenerCount} from './watching/introspection.js';
import {setWork} from './work/set-work.js';
import {cancel, enqueue, send} from './work/time.js';

/** The methods that a `ChainEventEmitter`, its groups and its namespaces have beyond those of the core. */
export abstract class BusView<Events, Results, State, Prefix extends string, Messages = Untyped> extends CoreView<
	Events,
	Results,
	State,
	Prefix
> {
	/** Registers a listener: `(data, event, run)`. It is reached only if the handlers let the event through. */
	override listen<Chosen extends ASelector<Events, Prefix, Chosen>>(
		event: Chosen | readonly Chosen[],
		listener: FunctionsFor<Events, Results, State, Prefix, Chosen>['listener'],
		options?: BusOptionsFor<Events, Prefix, Chosen>['listener'],
	): Subscription {
		return prepareListener(this[viewKey](), event, listener, options)();
	}

	/**
	Starts a run, and says whether there was one. Synchronous handlers have run when it returns. A failure is logged,
	never thrown.
	*/
	override emit<Chosen extends AName<Events, Prefix, Chosen>>(
		event: Chosen,
		...rest: DataArguments<DataFor<Events, Prefix, Chosen>>
	): boolean;
	override emit(event: EventName, data?: unknown, options?: unknown): boolean {
		if (options !== undefined) {
			refuseTransactionOfEmit(options);
		}

		const view = this[viewKey]();
		return view.core.dispatcher.emit(view, event, data, 'none') as boolean;
	}

	/** Sets the Work that the event's data goes to last, and whose output is the result. An event has one. */
	work<
		Chosen extends AName<Events, Prefix, Chosen>,
		const Definition extends WorkFor<
			DataFor<Events, Prefix, Chosen>,
			IfUntyped<State, UntypedState, State>,
			Keys,
			IfChecked<Messages, Events>,
			IfChecked<Messages, Results>
		>,
		Keys extends PropertyKey = 'value',
	>(
		event: Chosen,
		work: Definition
			& FirstStepKeys<Keys>
			& FittingWork<Definition, Results, Selected<Events, Prefix, Chosen>, DataFor<Events, Prefix, Chosen>>,
		options?: Given<Chosen, WorkOptions<DataFor<Events, Prefix, Chosen>>>,
	): Subscription {
		return setWork(this[viewKey](), event, work as WorkDefinition, options);
	}

	/**
	Adds Work that reacts to an event that has succeeded, and can harm nothing. It gets `{event, data, result}`. With
	`{on: 'failure'}` it reacts to a final failure instead.
	*/
	subscribe<
		Chosen extends ASelector<Events, Prefix, Chosen>,
		const Definition extends WorkFor<
			SubscriberInput<NewsFor<Events, Results, Prefix, Chosen, On>, Batch>,
			IfUntyped<State, UntypedState, State>,
			Keys,
			IfChecked<Messages, Events>,
			IfChecked<Messages, Results>
		>,
		Keys extends PropertyKey = 'value',
		On extends 'success' | 'failure' = 'success',
		Batch extends BatchOptions | undefined = undefined,
	>(
		event: Chosen | readonly Chosen[],
		work: Definition
			& FirstStepKeys<Keys>
			& FittingWork<
				Definition,
				unknown,
				'',
				SubscriberInput<NewsFor<Events, Results, Prefix, Chosen, NoInfer<On>>, NoInfer<Batch>>
			>,
		options?: {readonly on?: On | undefined; readonly batch?: Batch | undefined} & Given<
			Chosen,
			SubscribeOptions<NewsFor<Events, Results, Prefix, Chosen, On>, On, Batch>
		>,
	): Subscription {
		return subscribe(this[viewKey](), event, work as WorkDefinition, options);
	}

	/** Lets the subscribers of other services hear of these events when they succeed. It needs a `QueueExecutor`. */
	expose<Chosen extends ASelector<Events, Prefix, Chosen>>(
		event: Chosen | readonly Chosen[],
		options?: Given<Chosen, ExposeOptions<SucceededFor<Events, Results, Prefix, Chosen>>>,
	): Subscription {
		return expose(this[viewKey](), event, options);
	}

	/**
	Runs the handlers now, and gives `{id}` once the Work is accepted, or nothing if the run was stopped or skipped. The
	Work's failure is logged.
	*/
	enqueue<Chosen extends AName<Events, Prefix, Chosen>>(
		event: Chosen,
		...rest: DataArguments<DataFor<Events, Prefix, Chosen>, [options: EmitOptions<State>]>
	): Promise<{id: string} | undefined>;
	enqueue(event: EventName, data?: unknown, options?: EmitOptions): Promise<{id: string} | undefined> {
		return enqueue(this[viewKey](), event, data, options);
	}

	/**
	Gives a message to the `receive` of that name, now or when it begins. Resolves to whether an unfinished submission has
	that event and id.
	*/
	send(
		...parameters: IfUntyped<
			Messages,
			[event: Emittable<Events, Prefix>, id: string, name: string, message?: unknown, options?: SendOptions],
			SendArguments<Messages, Prefix>
		>
	): Promise<boolean>;
	send(...parameters: unknown[]): Promise<boolean> {
		const [event, id, name, message, options] = parameters as [unknown, string, string, unknown, SendOptions?];
		return send(this[viewKey](), event, id, name, message, options);
	}

	/**
	Aborts a submission from any process, whether delayed, asleep or running, and has its finished steps undone. Resolves
	to whether there was one.
	*/
	cancel(event: Emittable<Events, Prefix>, id: string): Promise<boolean>;
	cancel(event: unknown, id: string, options?: unknown): Promise<boolean> {
		return cancel(this[viewKey](), event, id, options);
	}

	/** Queues whole runs. The events of a list or a pattern share one queue. */
	limit<Chosen extends ASelector<Events, Prefix, Chosen>>(
		event: Chosen | readonly Chosen[],
		options: BusOptionsFor<Events, Prefix, Chosen>['limit'],
	): Subscription {
		return setLimit(this[viewKey](), event, options);
	}

	/** Subscribes the methods that `@handles` marks, with the instance as `this`. */
	register(instance: object): Subscription {
		return registerInstance(this[viewKey](), instance);
	}

	/** Whether a group of this name has any registration. */
	hasGroup(name: string): boolean {
		return hasGroup(this[viewKey](), name);
	}

	/**
	Gives the data of the next such event that reaches the listeners. Rejects on timeout, abort, removal and `destroy()`.
	*/
	waitFor<Chosen extends ASelector<Events, Prefix, Chosen>>(
		event: Chosen,
		options?: BusOptionsFor<Events, Prefix, Chosen>['wait'],
	): Promise<DataFor<Events, Prefix, Chosen>>;
	waitFor(event: EventName, options?: WaitOptions): Promise<unknown> {
		return waitFor(this[viewKey](), event, options, data => data);
	}

	/** As `waitFor`, for the first of several events. Gives `{event, data}`. */
	waitForAny<Chosen extends ASelector<Events, Prefix, Chosen>>(
		events: Chosen | readonly Chosen[],
		options?: BusOptionsFor<Events, Prefix, Chosen>['wait'],
	): Promise<Occurrence<Events, Selected<Events, Prefix, Chosen>>>;
	waitForAny(events: unknown, options?: WaitOptions): Promise<unknown> {
		return waitFor(this[viewKey](), events, options, (data, event) => ({event, data}));
	}

	/**
	The data of such events from now on, or `{event, data}` with `withEvent`, for `for await`. Leaving the loop
	unsubscribes.
	*/
	iterate<Chosen extends ASelector<Events, Prefix, Chosen>, WithEvent extends boolean = false>(
		event: Chosen | readonly Chosen[],
		options?: IterateOptions<DataFor<Events, Prefix, Chosen>, Selected<Events, Prefix, Chosen>, WithEvent>,
	): AsyncIterableIterator<
		WithEvent extends true ? Occurrence<Events, Selected<Events, Prefix, Chosen>> : DataFor<Events, Prefix, Chosen>
	>
		& AsyncDisposable;
	iterate(
		event: unknown,
		options?: IterateOptions<Untyped, Untyped, boolean>,
	): AsyncIterableIterator<unknown> & AsyncDisposable {
		return iterate(this[viewKey](), event, options);
	}

	/**
	Emits these events, or all, on another bus, emitter, EventTarget or channel too. In a ring of pipes each gets an event once.
	*/
	pipe<Chosen extends ASelector<Events, Prefix, Chosen> = '*'>(
		target: PipeTarget,
		events?: Chosen | readonly Chosen[],
		options?: BusOptionsFor<Events, Prefix, Chosen>['pipe'],
	): Subscription {
		return pipe(this[viewKey](), this, target, events, options);
	}

	/** Emits here what another bus, emitter, EventTarget or channel emits under these names. */
	from(
		source: Listenable | Channel,
		events: OneOrMany<EventName>,
		options?: PipeOptions<Untyped, EventName, Emittable<Events, Prefix>>,
	): Subscription {
		return from(this[viewKey](), this, source, events, options);
	}

	/** Puts bound methods on an object and returns it. It overwrites nothing. */
	attachTo<Target extends object, Method extends keyof this = AttachedByDefault>(
		target: Target,
		methods?: readonly Method[],
	): Target & Pick<this, Method> {
		attachTo(this, target, methods);
		return target as Target & Pick<this, Method>;
	}

	/** The full names and patterns that have a handler, a listener or Work. */
	eventNames(): EventName[] {
		return eventNames(this[viewKey]());
	}

	/**
	The functions of the handlers and then the listeners registered under a name, in running order, or under all names.
	*/
	handlers(event?: Selector<Events, Prefix>): Array<(...parameters: Untyped[]) => unknown> {
		return handlers(this[viewKey](), event) as Array<(...parameters: Untyped[]) => unknown>;
	}

	/** How many handlers and listeners are registered under a name, under those of a list, or under all. */
	listenerCount(event?: Selectors<Events, Prefix>): number {
		return listenerCount(this[viewKey](), event);
	}

	/** Whether an event, or any, has a handler, a listener, Work or a matching pattern. */
	hasListeners(event?: Selector<Events, Prefix>): boolean {
		return hasListeners(this[viewKey](), event);
	}

	/** The plan that a run of the event would follow now. */
	explain(event: Emittable<Events, Prefix>): Explanation {
		return explain(this[viewKey](), event);
	}
}
