import {check} from '../common/arguments.js';
import {type Address, nest} from '../core/addressing.js';
import type {Core} from '../core/core.js';
import {aGroupName, checkName, isPattern} from '../core/names.js';
import {type Filter, type Plan, skippingPlan} from '../core/plan/plan.js';
import type {EventName} from '../core/types/events.js';

// The bus option `groupSeparator`, with which `save.audit` means event `save` in group `audit`.

export function splitName(address: Address, separator: string): Address {
	const {event, groups} = address;
	const split = typeof event === 'string' && !isPattern(event) ? event.indexOf(separator) : -1;
	if (split === -1) {
		return address;
	}

	const name = (event as string).slice(0, split);
	const group = (event as string).slice(split + separator.length);
	checkName('event', name);
	check('group', group, aGroupName);
	return {event: name, groups: nest(groups, group)};
}

/**
Narrows what receives an event under its own name to one group. A guard stays, or naming a group would get past it.
*/
export const narrowTo =
	({event, groups}: Address): Filter =>
	registration =>
		registration.isGuard
		|| !registration.kind.receives
		|| registration.event !== event
		|| registration.groups.includes(groups.at(-1)!);

/** The plan that an emit would follow now, whether it is narrowed or not. */
export function planNow({planner}: Core, event: EventName, filter: Filter | undefined): Plan {
	if (filter === undefined) {
		return planner.planFor(event);
	}

	return planner.refuses(event) ? skippingPlan : planner.compile(event, filter);
}
