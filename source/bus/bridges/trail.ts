import {addTo} from '../../common/set-index.js';
import type {EventName} from '../types/events.js';

/**
Where one event has been, over all pipes that carry it. It travels with the run, so it outlasts async handlers,
and a handler's own emit starts without one.
*/
export class Trail {
	readonly #visited = new Map<object, Set<EventName>>();

	has(place: object, event: EventName): boolean {
		return this.#visited.get(place)?.has(event) ?? false;
	}

	add(place: object, event: EventName): this {
		addTo(this.#visited, place, event);
		return this;
	}
}

type Crossing = {
	readonly place: object;
	readonly event: EventName;
	readonly payload: unknown;
	readonly trail: Trail;
	/** Our listeners that have taken the trail. A second call of one is somebody's own emit. */
	readonly takenBy: Set<unknown>;
};

/** Foreign emitters have no room for a trail, but they deliver synchronously, so it waits here meanwhile. */
let crossing: Crossing | undefined;

export function cross(place: object, event: EventName, payload: unknown, trail: Trail, deliver: () => void): void {
	const outer = crossing;
	crossing = {place, event, payload, trail, takenBy: new Set()};
	try {
		deliver();
	} finally {
		crossing = outer;
	}
}

/** The trail of what a listener of ours just heard from a foreign emitter, if it was we who emitted it there. */
export function takeTrail(place: object, event: EventName, payload: unknown, listener: unknown): Trail | undefined {
	if (crossing?.place !== place || crossing.event !== event || !Object.is(crossing.payload, payload) || crossing.takenBy.has(listener)) {
		return undefined;
	}

	crossing.takenBy.add(listener);
	return crossing.trail;
}
