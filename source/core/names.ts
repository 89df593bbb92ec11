import {argumentError, check, quote, rule} from '../common/arguments.js';
import {anEventName} from '../disposables/disposable-event.js';
import type {EventName} from './types/events.js';

/** Stands for every event. Inside a namespace it stands for every event of the namespace. */
export const ANY_EVENT = '*';

/** @internal */
export function isPattern(name: EventName): name is `${string}*` {
	return typeof name === 'string' && name.endsWith('*') && (name === ANY_EVENT || name.endsWith(':*') || name.endsWith('.*'));
}

/** @internal */
export function matches(selector: EventName, event: EventName): boolean {
	return selector === event || selector === ANY_EVENT || (isPattern(selector) && typeof event === 'string' && event.startsWith(selector.slice(0, -1)));
}

/** @internal */
export const selectsGroup = (name: unknown): name is string => typeof name === 'string' && name.startsWith('.');

/** @internal */
export const aGroupName = rule('a non-empty string that does not begin with a dot', value => typeof value === 'string' && value !== '' && !selectsGroup(value));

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

/** Checks a list of names that may hold no pattern. @internal */
export function exactNames(argument: string, names: unknown): Set<EventName> {
	check(argument, names, rule('an array of event names', Array.isArray));
	for (const [index, name] of (names as unknown[]).entries()) {
		checkExactName(`${argument}[${index}]`, name);
	}

	return new Set(names as EventName[]);
}

/** @internal */
export function checkExactName(argument: string, name: unknown): void {
	checkName(argument, name);
	if (isPattern(name)) {
		throw argumentError(argument, 'the name of one event, not a pattern', name);
	}
}

function editDistance(from: string, to: string): number {
	let above = Array.from({length: to.length + 1}, (_, column) => column);
	for (let row = 0; row < from.length; row++) {
		const costs = [row + 1];
		for (let column = 0; column < to.length; column++) {
			costs.push(Math.min(costs[column]! + 1, above[column + 1]! + 1, above[column]! + (from[row] === to[column] ? 0 : 1)));
		}

		above = costs;
	}

	return above.at(-1)!;
}

/** Enforces the bus option `events`. A pattern has to match one of them. @internal */
export function checkDeclared(declared: ReadonlySet<EventName>, name: EventName): void {
	if (declared.has(name) || name === ANY_EVENT || (isPattern(name) && [...declared].some(event => matches(name, event)))) {
		return;
	}

	const typed = String(name).slice(0, 200);
	const [nearest] = [...declared].map(event => ({event, distance: editDistance(typed, String(event))})).sort((a, b) => a.distance - b.distance);
	throw new TypeError(`Expected \`event\` to be one of the declared \`events\`, got ${quote(name)}.${nearest ? ` Did you mean ${quote(nearest.event)}?` : ''}`);
}
