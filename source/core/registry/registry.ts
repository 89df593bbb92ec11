import {addTo, deleteFrom} from '../../common/set-index.js';
import {ANY_EVENT, isPattern} from '../names.js';
import type {EventName} from '../types/events.js';
import {Bucket} from './bucket.js';
import {NameTable} from './name-table.js';
import type {Registration} from './registration.js';

export type Change = 'added' | 'replacing' | 'removed';

type RegistryChange = (registration: Registration, bucket: Bucket, change: Change) => void;

const isPrefixPattern = (event: EventName): boolean => event !== ANY_EVENT && isPattern(event);

/** The one store of all that is registered. Adding and removing take constant time. */
export class Registry {
	readonly buckets = new NameTable<Bucket>();
	/** Each registration under its own group and all those around it. */
	readonly groups = new NameTable<Set<Registration>>();
	readonly #onChange: RegistryChange;
	/** Patterns other than ANY_EVENT. Without any, no name has to be taken apart. */
	#patternCount = 0;

	constructor(onChange: RegistryChange) {
		this.#onChange = onChange;
	}

	/** Everything, or everything in one group and the groups inside it, in registration order. */
	list(group?: string): Registration[] {
		return group === undefined
			? this.buckets
					.names()
					.flatMap(name => [...this.buckets.get(name)!.registrations])
					.sort((a, b) => a.order - b.order)
			: [...(this.groups.get(group) ?? [])];
	}

	/** The patterns that match a name, shortest first. A pattern does not match itself. */
	patternsFor(event: EventName): Bucket[] {
		const any = event === ANY_EVENT ? undefined : this.buckets.get(ANY_EVENT);
		const matches = any ? [any] : [];
		if (this.#patternCount > 0 && typeof event === 'string') {
			for (let index = 0; index < event.length; index++) {
				if (event[index] !== ':' && event[index] !== '.') {
					continue;
				}

				const pattern: string = `${event.slice(0, index + 1)}*`;
				const bucket = this.buckets.get(pattern);
				if (bucket !== undefined && pattern !== event) {
					matches.push(bucket);
				}
			}
		}

		return matches;
	}

	add(registration: Registration, isReplacing: boolean): void {
		const {event, groups} = registration;
		let bucket = this.buckets.get(event);
		if (bucket === undefined) {
			bucket = new Bucket();
			this.buckets.set(event, bucket);
			if (isPrefixPattern(event)) {
				this.#patternCount++;
			}
		}

		bucket.add(registration);
		for (const group of groups) {
			addTo(this.groups, group, registration);
		}

		this.#onChange(registration, bucket, isReplacing ? 'replacing' : 'added');
	}

	/** @param keepInRuns Lets runs that are under way still call it. */
	remove(registration: Registration, keepInRuns = false): void {
		const {event, groups} = registration;
		const bucket = this.buckets.get(event);
		if (!bucket?.registrations.has(registration)) {
			return;
		}

		registration.removed = !keepInRuns;
		bucket.delete(registration);
		if (bucket.registrations.size === 0) {
			this.buckets.delete(event);
			if (isPrefixPattern(event)) {
				this.#patternCount--;
			}
		}

		for (const group of groups) {
			deleteFrom(this.groups, group, registration);
		}

		this.#onChange(registration, bucket, 'removed');
		registration.onRemoved();
	}
}
