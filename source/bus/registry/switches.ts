import type {EventName} from '../types/events.js';
import type {Registration} from './registration.js';

/** Stands for all of a group's events. */
const wholeGroup = Symbol('whole group');

type Disabled = {
	/** The group, after those around it. Empty for the bus itself. */
	readonly groups: readonly string[];
	readonly events: Set<EventName>;
};

/** What is disabled: events, groups, and single events of a group. Only that is stored, so enabling frees it. */
export class Switches {
	/** By group; `undefined` is the bus itself. */
	readonly #disabled = new Map<string | undefined, Disabled>();

	set(groups: readonly string[], event: EventName | undefined, enabled: boolean): void {
		const group = groups.at(-1);
		const disabled = this.#disabled.get(group) ?? {groups, events: new Set()};
		disabled.events[enabled ? 'delete' : 'add'](event ?? wholeGroup);
		if (disabled.events.size === 0) {
			this.#disabled.delete(group);
		} else {
			this.#disabled.set(group, disabled);
		}
	}

	isOff(group: string | undefined, event?: EventName): boolean {
		return this.#disabled.size > 0 && (this.#disabled.get(group)?.events.has(event ?? wholeGroup) ?? false);
	}

	/** Whether a run of `emitted` passes this registration over. A pattern that the bus disabled affects its handlers alone. */
	passesOver({kind, event, groups}: Registration, emitted: EventName): boolean {
		return this.#disabled.size > 0
			&& ((kind === 'handler' && this.isOff(undefined, event)) || groups.some(group => this.isOff(group) || this.isOff(group, event) || this.isOff(group, emitted)));
	}

	/** Whether some group has disabled this event, which then cannot share a plan with others. */
	singlesOut(event: EventName): boolean {
		for (const {events} of this.#disabled.values()) {
			if (events.has(event)) {
				return true;
			}
		}

		return false;
	}

	/** Forgets a group and those inside it, or everything, and says whether that enabled anything. */
	forget(group?: string): boolean {
		const {size} = this.#disabled;
		for (const [name, {groups}] of this.#disabled) {
			if (group === undefined || groups.includes(group)) {
				this.#disabled.delete(name);
			}
		}

		return this.#disabled.size < size;
	}
}
