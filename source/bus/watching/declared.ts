import {check, quote, rule} from '../../common/arguments.js';
import {editDistance} from '../../common/near-miss.js';
import {ANY_EVENT, checkExactName, isPattern, matches} from '../../core/names.js';
import type {EventName} from '../../core/types/events.js';

/** Checks a list of names that may hold no pattern. */
export function exactNames(argument: string, names: unknown): Set<EventName> {
	check(argument, names, rule('an array of event names', Array.isArray));
	for (const [index, name] of (names as unknown[]).entries()) {
		checkExactName(`${argument}[${index}]`, name);
	}

	return new Set(names as EventName[]);
}

/** The bus option `events`: the only names that may be used. */
export class DeclaredEvents {
	readonly #names: ReadonlySet<EventName> | undefined;

	constructor(names: unknown) {
		this.#names = names === undefined ? undefined : exactNames('events', names);
	}

	/** A pattern has to match one of them. */
	allows(name: EventName): boolean {
		const names = this.#names;
		return (
			names === undefined
			|| names.has(name)
			|| name === ANY_EVENT
			|| (isPattern(name) && [...names].some(event => matches(name, event)))
		);
	}

	check(name: EventName): void {
		if (!this.allows(name)) {
			const typed = String(name).slice(0, 200);
			const [nearest] = [...this.#names!]
				.map(event => ({event, distance: editDistance(typed, String(event))}))
				.sort((a, b) => a.distance - b.distance);
			const hint = nearest ? ` Did you mean ${quote(nearest.event)}?` : '';
			throw new TypeError(`Expected \`event\` to be one of the declared \`events\`, got ${quote(name)}.${hint}`);
		}
	}
}
