import {check, quote} from '../common/arguments.js';
import type {Core} from './core.js';
import {aGroupName, checkDeclared, checkName, isPattern} from './names.js';
import type {EventName} from './types/events.js';

/** A name as the registry knows it, and the groups that it was used in. */
export type Address = {
	readonly event: EventName;
	readonly groups: readonly string[];
};

const noGroups: readonly string[] = [];

/** A group inside another is named after it, so that two plugins can each have an `audit` group. */
export const nest = (groups: readonly string[], name: string): readonly string[] => [...groups, groups.length === 0 ? name : `${groups.at(-1)}:${name}`];

/** The bus as the bus itself, a group or a namespace sees it. Nothing refers to a view, so an unused group costs nothing. */
export class View {
	readonly core: Core;
	readonly groups: readonly string[];
	readonly prefix: string;
	readonly #outer: View | undefined;
	#disposed = false;

	constructor(core: Core, outer?: View, name = '', prefixes = false) {
		this.core = core;
		this.#outer = outer;
		this.groups = outer ? nest(outer.groups, name) : noGroups;
		this.prefix = (outer?.prefix ?? '') + (prefixes ? `${name}:` : '');
	}

	get group(): string | undefined {
		return this.groups.at(-1);
	}

	get disposed(): boolean {
		return this.#disposed || (this.#outer?.disposed ?? this.core.destroyed);
	}

	markDisposed(): void {
		this.#disposed = true;
	}

	checkOpen(): void {
		if (this.disposed) {
			throw new Error(this.core.destroyed ? 'Cannot register on a bus that was destroyed' : `Cannot register in group ${quote(this.group!)}, which was disposed`);
		}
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
		const {groupSeparator, declared} = this.core;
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

/** Finds the view behind a bus or a group that was passed as an argument. */
export const views = new WeakMap<object, View>();
