import {addTo, deleteFrom} from '../../common/set-index.js';
import type {EventName} from '../types/events.js';
import {handlerKind, type Registration} from './registration.js';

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
	readonly #byEvent = new Map<EventName, Set<Disabled>>();
	/** Each under its own group and all those around it. */
	readonly #byGroup = new Map<string, Set<Disabled>>();

	set(groups: readonly string[], event: EventName = wholeGroup, enabled: boolean): void {
		const disabled = this.#disabled.get(groups.at(-1)) ?? {groups, events: new Set()};
		if (enabled) {
			disabled.events.delete(event);
			deleteFrom(this.#byEvent, event, disabled);
		} else {
			disabled.events.add(event);
			addTo(this.#byEvent, event, disabled);
		}

		if (disabled.events.size === 0) {
			this.#disabled.delete(groups.at(-1));
			for (const group of groups) {
				deleteFrom(this.#byGroup, group, disabled);
			}
		} else {
			this.#disabled.set(groups.at(-1), disabled);
			for (const group of groups) {
				addTo(this.#byGroup, group, disabled);
			}
		}
	}

	isOff(group: string | undefined, event?: EventName): boolean {
		return this.#disabled.size > 0 && (this.#disabled.get(group)?.events.has(event ?? wholeGroup) ?? false);
	}

	/**
	Whether a run of `emitted` passes this registration over. A pattern that the bus disabled affects its handlers alone.
	*/
	passesOver({kind, event, groups}: Registration, emitted: EventName): boolean {
		return (
			this.#disabled.size > 0
			&& ((kind === handlerKind && this.isOff(undefined, event))
				|| groups.some(group => this.isOff(group) || this.isOff(group, event) || this.isOff(group, emitted)))
		);
	}

	/** Whether some group has disabled this event, which then cannot share a plan with others. */
	singlesOut(event: EventName): boolean {
		return this.#byEvent.has(event);
	}

	/** Forgets a group and those inside it, or everything, and says whether that enabled anything. */
	forget(group?: string): boolean {
		const found = group === undefined ? [...this.#disabled.values()] : [...(this.#byGroup.get(group) ?? [])];
		for (const {groups, events} of found) {
			for (const event of events) {
				this.set(groups, event, true);
			}
		}

		return found.length > 0;
	}
}
