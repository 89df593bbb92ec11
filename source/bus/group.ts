import type {Untyped} from '../common/untyped.js';
import {openGroup} from '../core/register.js';
import {removeGroup} from '../core/remove.js';
import type {ComparedByMembers, Selection, Selector, UntypedEvents} from '../core/types/events.js';
import type {HandlerId} from '../core/types/handlers.js';
import type {GroupOptions} from '../core/types/options.js';
import {type View, viewKey} from '../core/view.js';
import {BusView} from './bus-view.js';

/**
A view of a bus whose registrations can be disabled and removed together. A namespace is a group that also prefixes
event names.
*/
export class Group<
	Events = UntypedEvents,
	Results = UntypedEvents,
	Prefix extends string = '',
	State = Untyped,
	Messages = Untyped,
> extends BusView<Events, Results, State, Prefix, Messages> {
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
	group(name: string, options?: GroupOptions): Group<Events, Results, Prefix, State, Messages> {
		return new Group(this[viewKey](), name, false, options);
	}

	/** A namespace inside this one. */
	namespace<Name extends string>(
		name: Name,
		options?: GroupOptions,
	): Group<Events, Results, `${Prefix}${Name}:`, State, Messages> {
		return new Group(this[viewKey](), name, true, options);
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
		removeGroup(this[viewKey]());
	}

	/** The same as `dispose()`, for `using`. */
	[Symbol.dispose](): void {
		this.dispose();
	}
}
