import {check} from '../../common/arguments.js';
import {nest} from '../../core/addressing.js';
import {aGroupName} from '../../core/names.js';
import {isReasonToRun} from '../../core/plan/stages.js';
import {handlerKind, isHandlerOrListener, lifetimeKind, type Registration} from '../../core/registry/registration.js';
import type {EventName} from '../../core/types/events.js';
import type {HandlerId} from '../../core/types/handlers.js';
import type {View} from '../../core/view.js';
import {listenerCountOf, placeOf} from './tallies.js';

/** The handlers, listeners and Work that a view owns, under one name or under all. */
function receivers(view: View, name: unknown): Registration[] {
	return name === undefined
		? view.core.registry.list(view.group).filter(({kind}) => kind.receives)
		: receiversOf(view, name);
}

function receiversOf(view: View, name: unknown): Registration[] {
	const {event, groups} = view.resolve(name);
	return [...(view.core.registry.buckets.get(event)?.registrations ?? [])].filter(
		registration => registration.kind.receives && isIn(registration, groups),
	);
}

const isIn = (registration: Registration, groups: readonly string[]): boolean =>
	groups.length === 0 || registration.groups.includes(groups.at(-1)!);

export function eventNames(view: View): EventName[] {
	const since = (event: EventName): number => placeOf(view.core.registry.buckets.get(event)!, view.group);
	return [...new Set(receivers(view, undefined).map(({event}) => event))].sort((a, b) => since(a) - since(b));
}

export function handlers(view: View, name: unknown): HandlerId[] {
	const rank = ({kind}: Registration): number => (kind === handlerKind ? 0 : 1);
	const found = receivers(view, name).filter(({kind}) => isHandlerOrListener(kind));
	if (name !== undefined) {
		found.sort((a, b) => rank(a) - rank(b) || b.priority - a.priority);
	}

	return found.map(({handler}) => handler!);
}

/** A registration that several names of a list lead to counts once. */
export function listenerCount(view: View, name: unknown): number {
	if (Array.isArray(name)) {
		return new Set(name.flatMap(one => receiversOf(view, one)).filter(({kind}) => isHandlerOrListener(kind))).size;
	}

	const address = name === undefined ? undefined : view.resolve(name);
	return address?.groups.length === 0
		? listenerCountOf(view.core.registry.buckets.get(address.event))
		: receivers(view, name).filter(({kind}) => isHandlerOrListener(kind)).length;
}

export function hasListeners(view: View, name: unknown): boolean {
	if (name === undefined) {
		return receivers(view, name).length > 0;
	}

	const {registry} = view.core;
	const {event, groups} = view.resolve(name);
	for (const bucket of [registry.buckets.get(event), ...registry.patternsFor(event)]) {
		for (const registration of bucket?.registrations ?? []) {
			if (
				(registration.event === event ? registration.kind.receives : isReasonToRun(registration))
				&& isIn(registration, groups)
			) {
				return true;
			}
		}
	}

	return false;
}

export function hasGroup({core, groups}: View, name: string): boolean {
	check('name', name, aGroupName);
	for (const {kind} of core.registry.groups.get(nest(groups, name).at(-1)!) ?? []) {
		if (kind !== lifetimeKind) {
			return true;
		}
	}

	return false;
}
