import {check} from '../common/arguments.js';
import {aGroupName, checkName} from './names.js';
import type {EventName} from './types/events.js';

/** A name as the registry knows it, and the groups that it was used in. */
export type Address = {
	readonly event: EventName;
	readonly groups: readonly string[];
};

/** How features have names read. */
export type Naming = {
	/** Whether an emit's name may stand for more than an event. */
	readonly splitsNames: boolean;
	/** Takes a name apart before its namespace is applied. */
	split(address: Address): Address;
	/** Throws for a full name that may not be used. */
	checkName(event: EventName): void;
};

const noGroups: readonly string[] = [];

/**
A group inside another is named after it, so that two plugins can each have an `audit` group. `a:b` is inside `a`
however it was made.
*/
export function nest(groups: readonly string[], name: string): readonly string[] {
	const nested = [...groups];
	const start = groups.length === 0 ? '' : `${groups.at(-1)}:`;
	for (let end = name.indexOf(':', 1); end !== -1; end = name.indexOf(':', end + 1)) {
		nested.push(start + name.slice(0, end));
	}

	nested.push(start + name);
	return nested;
}

/** Reads names as the bus itself, a group or a namespace does. */
export class Addressing {
	readonly groups: readonly string[];
	readonly prefix: string;
	/** Whether every valid name is its own full name. */
	readonly isLiteral: boolean;
	readonly #naming: Naming | undefined;

	constructor(naming: Naming | undefined, outer?: Addressing, name = '', prefixes = false) {
		this.#naming = naming;
		this.groups = outer ? nest(outer.groups, name) : noGroups;
		this.prefix = (outer?.prefix ?? '') + (prefixes ? `${name}:` : '');
		this.isLiteral = this.prefix === '' && !naming?.splitsNames;
	}

	get group(): string | undefined {
		return this.groups.at(-1);
	}

	/** The groups that a name such as `.audit` selects. */
	selectGroup(selector: string): readonly string[] {
		check('group', selector.slice(1), aGroupName);
		return nest(this.groups, selector.slice(1));
	}

	/** Checks a name that the user gave, and applies the namespace to it. */
	resolve(name: unknown, group?: string): Address {
		checkName('event', name);
		const given = {event: name, groups: group === undefined ? this.groups : nest(this.groups, group)};
		const {event, groups} = this.#naming?.split(given) ?? given;
		const fullName = typeof event === 'string' ? this.prefix + event : event;
		this.#naming?.checkName(fullName);
		return {event: fullName, groups};
	}
}
