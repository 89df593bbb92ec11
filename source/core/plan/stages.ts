import {ANY_EVENT, isPattern} from '../names.js';
import type {Bucket} from '../registry/bucket.js';
import {handlerKind, type Kind, type Registration} from '../registry/registration.js';
import type {Registry} from '../registry/registry.js';
import type {EventName} from '../types/events.js';

const byTurn = (a: Registration, b: Registration): number => a.priority === b.priority ? a.order - b.order : b.priority - a.priority;

/** Whether a registration is a reason to run an event. An ANY_EVENT handler only joins a run that has another. */
export const isAudience = ({kind, event}: Registration): boolean => kind.receives === true && (kind !== handlerKind || event !== ANY_EVENT);

/** What is registered for an event, whether enabled or not, in the orders that a run meets it in. */
export class Stages {
	/** ANY_EVENT, the patterns from the shortest on, and the event itself. */
	readonly #buckets: Bucket[];
	readonly #narrowed: Bucket | undefined;
	readonly #group: string | undefined;

	/** @param group Narrows what receives the event under its own name to one group. */
	constructor(registry: Registry, event: EventName, group?: string) {
		const own = registry.buckets.get(event);
		this.#buckets = registry.patternsFor(event).concat(own ?? []);
		this.#narrowed = group === undefined || isPattern(event) ? undefined : own;
		this.#group = group;
	}

	broadestFirst(kind: Kind): Registration[] {
		return this.#collect(this.#buckets, kind);
	}

	narrowestFirst(kind: Kind): Registration[] {
		return this.#collect(this.#buckets.toReversed(), kind);
	}

	byPriority(kind: Kind): Registration[] {
		const found = this.broadestFirst(kind);
		return this.#buckets.length > 1 ? found.sort(byTurn) : found;
	}

	#collect(buckets: readonly Bucket[], kind: Kind): Registration[] {
		let found: Registration[] = [];
		for (const bucket of buckets) {
			const own = bucket.ofKind(kind);
			if (own.length > 0) {
				found = found.concat((bucket === this.#narrowed && kind.receives ? own.filter(({groups}) => groups.includes(this.#group!)) : own).sort(byTurn));
			}
		}

		return found;
	}
}
