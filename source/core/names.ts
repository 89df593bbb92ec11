import {anEventName, argumentError, check, rule} from '../common/arguments.js';
import type {EventName} from './types/events.js';

/** Stands for every event. Inside a namespace it stands for every event of the namespace. */
export const ANY_EVENT = '*';

/** @internal */
export function isPattern(name: EventName): name is `${string}*` {
	return (
		typeof name === 'string' && name.endsWith('*') && (name === ANY_EVENT || name.endsWith(':*') || name.endsWith('.*'))
	);
}

/** @internal */
export function matches(selector: EventName, event: EventName): boolean {
	return (
		selector === event
		|| selector === ANY_EVENT
		|| (isPattern(selector) && typeof event === 'string' && event.startsWith(selector.slice(0, -1)))
	);
}

/** @internal */
export const selectsGroup = (name: unknown): name is string => typeof name === 'string' && name.startsWith('.');

/** @internal */
export const aGroupName = rule(
	'a non-empty string that does not begin with a dot',
	value => typeof value === 'string' && value !== '' && !selectsGroup(value),
);

/** @internal */
export function checkName(argument: string, name: unknown): asserts name is EventName {
	check(argument, name, anEventName);
	if (selectsGroup(name)) {
		throw argumentError(argument, 'a name that does not begin with a dot, which selects a group', name);
	}
}

/** @internal */
export function listOf<Item>(argument: string, items: Item | readonly Item[]): readonly Item[] {
	if (!Array.isArray(items)) {
		return [items as Item];
	}

	if (items.length === 0) {
		throw argumentError(argument, 'a name or a list of at least one', items);
	}

	return [...new Set(items as Item[])];
}

/** @internal */
export function checkExactName(argument: string, name: unknown): void {
	checkName(argument, name);
	if (isPattern(name)) {
		throw argumentError(argument, 'the name of one event, not a pattern', name);
	}
}
