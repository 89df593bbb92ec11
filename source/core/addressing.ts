import {check} from '../common/arguments.js';
import {aGroupName, checkDeclared, checkName, isPattern} from './names.js';
import type {EventName} from './types/events.js';

/** A name as the registry knows it, and the groups that it was used in. */
export type Address = {
	readonly event: EventName;
	readonly groups: readonly string[];
};

/** The bus options that say how names are read. */
export type Naming = {
	readonly groupSeparator: string | undefined;
	readonly declared: ReadonlySet<EventName> | undefined;
};

const noGroups: readonly string[] = [];

/** A group inside another is named after it, so that two plugins can each have an `audit` group. `a:b` is inside `a` however it was made. */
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
	readonly naming: Naming;
	readonly groups: readonly string[];
	readonly prefix: string;
	/** Whether every valid name is its own full name. */
	readonly isLiteral: boolean;

	constructor(naming: Naming, outer?: Addressing, name = '', prefixes = false) {
		this.naming = naming;
		this.groups = outer ? nest(outer.groups, name) : noGroups;
		this.prefix = (outer?.prefix ?? '') + (prefixes ? `${name}:` : '');
		this.isLiteral = this.prefix === '' && naming.groupSeparator === undefined;
	}

	get group(): string | undefined {
		return this.groups.at(-1);
	}

	/** The groups that a name such as `.audit` selects. */
	selectGroup(selector: string): readonly string[] {
		check('group', selector.slice(1), aGroupName);
		return nest(this.groups, selector.slice(1));
	}

	/** The group that a name such as `save.audit` narrows an emit to. */
	narrowedGroup({groups}: Address): string | undefined {
		return groups === this.groups ? undefined : groups.at(-1);
	}

	/** Checks a name that the user gave, and applies the namespace and `groupSeparator` to it. */
	resolve(name: unknown, group?: string): Address {
		checkName('event', name);
		const {groupSeparator, declared} = this.naming;
		let event = name;
		let groups = group === undefined ? this.groups : nest(this.groups, group);

		if (typeof event === 'string') {
			const split = groupSeparator === undefined || isPattern(event) ? -1 : event.indexOf(groupSeparator);
			if (split !== -1) {
				const named = event.slice(split + groupSeparator!.length);
				event = event.slice(0, split);
				checkName('event', event);
				check('group', named, aGroupName);
				groups = nest(groups, named);
			}

			event = this.prefix + event;
		}

		if (declared !== undefined) {
			checkDeclared(declared, event);
		}

		return {event, groups};
	}
}
