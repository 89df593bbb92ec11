import type {Subscription} from '../disposables/subscription.js';
import {forms, once, prepareFunction} from './register.js';
import {afterKind, beforeKind, errorKind} from './registry/registration.js';
import {remove} from './remove.js';
import {isEnabled, setEnabled} from './switching.js';
import type {
	AName,
	ASelector,
	DataArguments,
	DataFor,
	EventName,
	ResultFor,
	Selected,
	Selection,
	Selector,
} from './types/events.js';
import type {HandlerId} from './types/handlers.js';
import type {EmitOptions} from './types/options.js';
import type {OutcomeOf} from './types/run.js';
import type {FunctionsFor, OptionsFor} from './types/signatures.js';
import {giveView, type View, viewKey} from './view.js';

/** The methods that every bus, group and namespace has. In a group they touch only what is its own. */
export abstract class CoreView<Events, Results, State, Prefix extends string> {
	/** @internal */
	declare readonly [viewKey]: () => View;

	/** @internal */
	constructor(createView: (self: object) => View) {
		giveView(this, createView(this));
	}

	/** Registers a handler: `(data, event, next, run)`. */
	on<Chosen extends ASelector<Events, Prefix, Chosen>>(
		event: Chosen | readonly Chosen[],
		handler: FunctionsFor<Events, Results, State, Prefix, Chosen>['handler'],
		options?: OptionsFor<Events, Prefix, Chosen>['handler'],
	): Subscription {
		return prepareFunction(this[viewKey](), forms.handler, event, handler, options)();
	}

	/** Registers a handler that is removed at its first call. */
	once<Chosen extends ASelector<Events, Prefix, Chosen>>(
		event: Chosen | readonly Chosen[],
		handler: FunctionsFor<Events, Results, State, Prefix, Chosen>['handler'],
		options?: OptionsFor<Events, Prefix, Chosen>['once'],
	): Subscription {
		return once(this[viewKey](), event, handler, options);
	}

	/** Registers a listener: `(data, event, run)`. It is reached only if the handlers let the event through. */
	listen<Chosen extends ASelector<Events, Prefix, Chosen>>(
		event: Chosen | readonly Chosen[],
		listener: FunctionsFor<Events, Results, State, Prefix, Chosen>['listener'],
		options?: OptionsFor<Events, Prefix, Chosen>['hook'],
	): Subscription {
		return prepareFunction(this[viewKey](), forms.listener, event, listener, options)();
	}

	/** Registers a hook that runs before any handler, and may cancel with `run.stop()`. */
	before<Chosen extends ASelector<Events, Prefix, Chosen>>(
		event: Chosen | readonly Chosen[],
		hook: FunctionsFor<Events, Results, State, Prefix, Chosen>['listener'],
		options?: OptionsFor<Events, Prefix, Chosen>['guard'],
	): Subscription {
		return prepareFunction(this[viewKey](), forms.before, event, hook, options)();
	}

	/** Registers a hook that gets the outcome of every run that was not skipped. */
	after<Chosen extends ASelector<Events, Prefix, Chosen>>(
		event: Chosen | readonly Chosen[],
		hook: FunctionsFor<Events, Results, State, Prefix, Chosen>['afterHook'],
		options?: OptionsFor<Events, Prefix, Chosen>['hook'],
	): Subscription {
		return prepareFunction(this[viewKey](), forms.after, event, hook, options)();
	}

	/** Registers an error handler: `(error, data, event, next, run)`. Seeing an error is not recovering from it. */
	onError<Chosen extends ASelector<Events, Prefix, Chosen>>(
		event: Chosen | readonly Chosen[],
		handler: FunctionsFor<Events, Results, State, Prefix, Chosen>['errorHandler'],
		options?: OptionsFor<Events, Prefix, Chosen>['handler'],
	): Subscription {
		return prepareFunction(this[viewKey](), forms.error, event, handler, options)();
	}

	/**
	Removes an event's handlers, listeners and Work, or just those with this function or id. `'.name'` removes all of a
	group.
	*/
	off(event: Selection<Events, Prefix>, handlerOrId?: HandlerId): void {
		remove(this[viewKey](), undefined, event, handlerOrId, arguments.length > 1 && handlerOrId === undefined);
	}

	/** As `off`, for before hooks. */
	offBefore(event: Selection<Events, Prefix>, hookOrId?: HandlerId): void {
		remove(this[viewKey](), beforeKind, event, hookOrId);
	}

	/** As `off`, for after hooks. */
	offAfter(event: Selection<Events, Prefix>, hookOrId?: HandlerId): void {
		remove(this[viewKey](), afterKind, event, hookOrId);
	}

	/** As `off`, for error handlers. */
	offError(event: Selection<Events, Prefix>, handlerOrId?: HandlerId): void {
		remove(this[viewKey](), errorKind, event, handlerOrId);
	}

	/** Skips an event from now on. For ANY_EVENT or a pattern, passes over its handlers alone. Runs under way finish. */
	disable(event: Selection<Events, Prefix>): void {
		setEnabled(this[viewKey](), event, false);
	}

	/** Ends a `disable`. */
	enable(event: Selection<Events, Prefix>): void {
		setEnabled(this[viewKey](), event, true);
	}

	/** Whether no `disable` applies. */
	isEnabled(event: Selector<Events, Prefix> | `.${string}`): boolean {
		return isEnabled(this[viewKey](), event);
	}

	/**
	Starts a run, and says whether there was one. Synchronous handlers have run when it returns. A failure is logged,
	never thrown.
	*/
	emit<Chosen extends AName<Events, Prefix, Chosen>>(
		event: Chosen,
		...rest: DataArguments<DataFor<Events, Prefix, Chosen>>
	): boolean;
	emit(event: EventName, data?: unknown): boolean {
		const view = this[viewKey]();
		return view.core.dispatcher.emit(view, event, data, 'none') as boolean;
	}

	/**
	Starts a run, and has an executor that can, such as a `QueueExecutor`, give `{id}` in place of the Work's result.
	*/
	emitAsync<Chosen extends AName<Events, Prefix, Chosen>>(
		event: Chosen,
		data: DataFor<Events, Prefix, Chosen>,
		options: EmitOptions<State> & {readonly wait: false},
	): Promise<unknown>;
	/**
	Starts a run and gives its result: the Work's output, else the data, or the value that it was stopped with. Rejects
	with what was thrown.
	*/
	emitAsync<Chosen extends AName<Events, Prefix, Chosen>>(
		event: Chosen,
		...rest: DataArguments<DataFor<Events, Prefix, Chosen>, [options: EmitOptions<State>]>
	): Promise<ResultFor<Events, Results, Prefix, Chosen>>;
	emitAsync(event: EventName, data?: unknown, options?: EmitOptions): Promise<unknown> {
		const view = this[viewKey]();
		return view.core.dispatcher.emit(
			view,
			event,
			data,
			'result',
			options === undefined ? options : {options},
		) as Promise<unknown>;
	}

	/** Starts a run and gives its outcome. Rejects only for wrong arguments. */
	emitSettled<Chosen extends AName<Events, Prefix, Chosen>>(
		event: Chosen,
		...rest: DataArguments<DataFor<Events, Prefix, Chosen>, [options: EmitOptions<State>]>
	): Promise<OutcomeOf<Events, Results, State, Selected<Events, Prefix, Chosen>>>;
	emitSettled(event: EventName, data?: unknown, options?: EmitOptions): Promise<unknown> {
		const view = this[viewKey]();
		return view.core.dispatcher.emit(view, event, data, 'outcome', {options}) as Promise<unknown>;
	}
}
