import {ANY_EVENT} from '../names.js';
import type {Bucket} from '../registry/bucket.js';
import {handlerKind, type Kind, type Registration} from '../registry/registration.js';
import type {Registry} from '../registry/registry.js';
import type {EventName} from '../types/events.js';

const byTurn = (a: Registration, b: Registration): number =>
	a.priority === b.priority ? a.order - b.order : b.priority - a.priority;

function collect(buckets: readonly Bucket[], kind: Kind): Registration[] {
	let found: Registration[] = [];
	for (const bucket of buckets) {
		const own = bucket.ofKind(kind);
		if (own.length > 0) {
			found = [...found, ...own.sort(byTurn)];
		}
	}

	return found;
}

/** Whether a registration is a reason to run an event. An ANY_EVENT handler only joins a run that has another. */
export const isReasonToRun = ({kind, event}: Registration): boolean =>
	kind.receives === true && (kind !== handlerKind || event !== ANY_EVENT);

/** What is registered for an event, whether enabled or not, in the orders that a run meets it in. */
export class Stages {
	/** ANY_EVENT, the patterns from the shortest on, and the event itself. */
	readonly #buckets: Bucket[];

	constructor(registry: Registry, event: EventName) {
		this.#buckets = registry.patternsFor(event).concat(registry.buckets.get(event) ?? []);
	}

	broadestFirst(kind: Kind): Registration[] {
		return collect(this.#buckets, kind);
	}

	narrowestFirst(kind: Kind): Registration[] {
		return collect(this.#buckets.toReversed(), kind);
	}

	byPriority(kind: Kind): Registration[] {
		return this.broadestFirst(kind).sort(byTurn);
	}
}
