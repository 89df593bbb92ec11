import {check, quote} from '../common/arguments.js';
import {logWarning} from '../common/logger.js';
import type {Address} from './addressing.js';
import {listOf, selectsGroup} from './names.js';
import {anId, isHandlerOrListener, type Kind, lifetimeKind, type Registration} from './registry/registration.js';
import type {View} from './view.js';

function removeAll({core}: View, registrations: readonly Registration[]): void {
	for (const registration of registrations) {
		core.registry.remove(registration);
	}
}

/**
What `off` and its kin remove. A `kind` of `undefined` is `off` itself: whatever receives events, or all of a whole
group.

@param isHandlerUnset - Whether `undefined` was given as the handler, as by a variable that was never assigned.
*/
export function remove(
	view: View,
	kind: Kind | undefined,
	events: unknown,
	handlerOrId: unknown,
	isHandlerUnset = false,
): void {
	const {registry} = view.core;
	if (handlerOrId !== undefined) {
		check('handlerOrId', handlerOrId, anId);
	}

	const ofGroup = (group: string): Registration[] =>
		registry
			.list(group)
			.filter(
				registration =>
					(kind === undefined ? registration.kind !== lifetimeKind : registration.kind === kind)
					&& (handlerOrId === undefined || registration.id === handlerOrId || registration.handler === handlerOrId),
			);

	if (events === undefined && view.group !== undefined) {
		removeAll(view, ofGroup(view.group));
		return;
	}

	const ofEvent = ({event, groups}: Address): Registration[] => {
		const bucket = registry.buckets.get(event);
		if (bucket === undefined) {
			return [];
		}

		const group = groups.at(-1);
		const candidates = handlerOrId === undefined ? [...bucket.registrations] : bucket.find(handlerOrId);
		return candidates.filter(
			registration =>
				(kind === undefined ? registration.kind.receives : registration.kind === kind)
				&& (group === undefined || registration.groups.includes(group)),
		);
	};

	// All names are checked before anything is removed.
	const found = listOf('event', events).flatMap(name =>
		selectsGroup(name) ? ofGroup(view.selectGroup(name).at(-1)!) : ofEvent(view.resolve(name)),
	);
	removeAll(view, found);

	// Other emitters also remove every listener then, but nobody expects to lose Work or a subscriber that way.
	const lost = isHandlerUnset ? found.find(({kind}) => kind.receives && !isHandlerOrListener(kind)) : undefined;
	if (lost !== undefined) {
		logWarning(
			view.core.logger,
			`off() got undefined as its handler, so it removed all of event ${quote(lost.event)}, `
				+ 'also its Work and subscribers. If that is meant, leave the second argument out.',
		);
	}
}

/** Removes all that a group has, what watches for its end included, and forgets its switches. */
export function removeGroup(view: View): void {
	// Once only: by now another view may have started a new group of the same name.
	if (view.disposed) {
		return;
	}

	view.dispose();
	removeAll(view, view.core.registry.list(view.group));
	if (view.core.switches.forget(view.group)) {
		view.core.planner.invalidate();
	}
}
