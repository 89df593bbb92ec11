import {check, checkOptions} from '../common/arguments.js';
import {noop} from '../common/promises.js';
import {linkAddress} from './bridges/endpoints.js';
import {BusView, type Selection} from './bus-view.js';
import {aGroupName} from './names.js';
import {lifetimeRules} from './options/lifetime.js';
import {prepareBinding} from './register.js';
import {Binding} from './registry/binding.js';
import {removeGroup} from './remove.js';
import type {Selector, UntypedEvents} from './types/events.js';
import type {HandlerId} from './types/handlers.js';
import type {GroupOptions} from './types/options.js';
import {View} from './view.js';

/** A view of a bus whose registrations can be disabled and removed together. A namespace is a group that also prefixes event names. */
export class Group<Events = UntypedEvents, Results = UntypedEvents, Prefix extends string = ''> extends BusView<Events, Results, Prefix> {
	readonly #view: View;

	/** @internal */
	constructor(outer: View, name: string, prefixes: boolean, options: GroupOptions = {}) {
		check('name', name, aGroupName);
		checkOptions(options, lifetimeRules);
		const view = new View(outer.core, outer, name, prefixes);
		super(() => view);
		this.#view = view;

		if (options.signal !== undefined || options.until !== undefined) {
			view.checkOpen();
			const binding = new Binding(view.core);
			prepareBinding(binding, 'lifetime', [linkAddress(view.groups)], noop, {}, options)();
			binding.onEnd(() => {
				removeGroup(view);
			});
		}
	}

	/** Whether this view, one around it or the bus has been disposed. */
	get disposed(): boolean {
		return this.#view.disposed;
	}

	/** A group inside this one. */
	group(name: string, options?: GroupOptions): Group<Events, Results, Prefix> {
		return new Group(this.#view, name, false, options);
	}

	/** A namespace inside this one. */
	namespace<Name extends string>(name: Name, options?: GroupOptions): Group<Events, Results, `${Prefix}${Name}:`> {
		return new Group(this.#view, name, true, options);
	}

	/** Removes the group's own handlers, listeners and Work for an event, or with no event all that is its own. */
	override off(event?: Selection<Events, Prefix>, handlerOrId?: HandlerId): void {
		super.off(event!, handlerOrId);
	}

	/** Passes over the group's own registrations for an event, or with no event all of them. */
	override disable(event?: Selection<Events, Prefix>): void {
		super.disable(event!);
	}

	/** Ends a `disable`. */
	override enable(event?: Selection<Events, Prefix>): void {
		super.enable(event!);
	}

	/** Whether no `disable` applies to the event in this group, or with no event to the group. */
	override isEnabled(event?: Selector<Events, Prefix> | `.${string}`): boolean {
		return super.isEnabled(event!);
	}

	/** Removes all that is the group's own. */
	clear(): void {
		this.off();
	}

	/** Removes all that is the group's own and forgets its switches. Registering through this view throws from now on. */
	dispose(): void {
		removeGroup(this.#view);
	}

	/** The same as `dispose()`, for `using`. */
	[Symbol.dispose](): void {
		this.dispose();
	}
}
