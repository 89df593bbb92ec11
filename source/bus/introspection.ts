import {isAudience} from './plan/stages.js';
import {receives, type Registration} from './registry/registration.js';
import type {EventName} from './types/events.js';
import type {HandlerId} from './types/handlers.js';
import type {View} from './view.js';

/** The handlers, listeners and Work that a view owns, under one name or under all. */
function receivers(view: View, name: unknown): Registration[] {
	const {registry} = view.core;
	if (name === undefined) {
		return registry.list(view.group).filter(({kind}) => receives(kind));
	}

	const {event, groups} = view.resolve(name);
	return [...registry.buckets.get(event)?.registrations ?? []].filter(registration => receives(registration.kind) && isIn(registration, groups));
}

const isIn = (registration: Registration, groups: readonly string[]): boolean => groups.length === 0 || registration.groups.includes(groups.at(-1)!);

export const eventNames = (view: View): EventName[] => [...new Set(receivers(view, undefined).map(({event}) => event))];

export function handlers(view: View, name: unknown): HandlerId[] {
	const rank = ({kind}: Registration): number => kind === 'handler' ? 0 : 1;
	const found = receivers(view, name).filter(({kind}) => kind !== 'work');
	if (name !== undefined) {
		found.sort((a, b) => (rank(a) - rank(b)) || (b.priority - a.priority));
	}

	return found.map(({handler}) => handler!);
}

export function listenerCount(view: View, name: unknown): number {
	const address = name === undefined ? undefined : view.resolve(name);
	return address?.groups.length === 0
		? view.core.registry.buckets.get(address.event)?.listenerCount ?? 0
		: receivers(view, name).filter(({kind}) => kind !== 'work').length;
}

export function hasListeners(view: View, name: unknown): boolean {
	if (name === undefined) {
		return receivers(view, name).length > 0;
	}

	const {registry} = view.core;
	const {event, groups} = view.resolve(name);
	for (const bucket of [registry.buckets.get(event), ...registry.patternsFor(event)]) {
		for (const registration of bucket?.registrations ?? []) {
			if ((registration.event === event ? receives(registration.kind) : isAudience(registration)) && isIn(registration, groups)) {
				return true;
			}
		}
	}

	return false;
}
