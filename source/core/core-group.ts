import type {Untyped} from '../common/untyped.js';
import {CoreView} from './core-view.js';
import {openGroup} from './register.js';
import {removeGroup} from './remove.js';
import type {ComparedByMembers, Selection, Selector, UntypedEvents} from './types/events.js';
import type {HandlerId} from './types/handlers.js';
import type {GroupOptions} from './types/options.js';
import {type View, viewKey} from './view.js';

/**
A view of a bus whose registrations can be disabled and removed together. A namespace is a group that also prefixes
event names.
*/
export class CoreGroup<
	Events = UntypedEvents,
	Results = UntypedEvents,
	Prefix extends string = '',
	State = Untyped,
> extends CoreView<Events, Results, State, Prefix> {
	/** Has the compiler compare two buses by their members. It has no value, and has to come first. */
	declare readonly '~types'?: ComparedByMembers<Events, Results>;

	/** @internal */
	constructor(outer: View, name: string, prefixes: boolean, options: GroupOptions | undefined) {
		super(() => openGroup(outer, name, prefixes, options));
	}

	/** Whether this view, one around it or the bus has been disposed. */
	get disposed(): boolean {
		return this[viewKey]().disposed;
	}

	/** A group inside this one. */
	group(name: string, options?: GroupOptions): CoreGroup<Events, Results, Prefix, State> {
		return new CoreGroup(this[viewKey](), name, false, options);
	}

	/** A namespace inside this one. */
	namespace<Name extends string>(
		name: Name,
		options?: GroupOptions,
	): CoreGroup<Events, Results, `${Prefix}${Name}:`, State> {
		return new CoreGroup(this[viewKey](), name, true, options);
	}

	/** Removes the group's own handlers and listeners for an event, or with no event all that is its own. */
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
		removeGroup(this[viewKey]());
	}

	/** The same as `dispose()`, for `using`. */
	[Symbol.dispose](): void {
		this.dispose();
	}
}
