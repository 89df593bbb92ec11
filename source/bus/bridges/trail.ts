import {addTo} from '../../common/set-index.js';
import type {Core} from '../../core/core.js';
import type {RunHandle} from '../../core/run/handle.js';
import type {EventName} from '../../core/types/events.js';
import type {Outcome} from '../../core/types/run.js';

/**
Where one event has been, over all pipes that carry it. It travels with the run, so it outlasts async handlers,
and a handler's own emit starts without one.
*/
export class Trail {
	/** Every place and name, on whichever way. */
	readonly #visited: Map<object, Set<EventName>>;
	/** The places and pipes on this way, since `as` last made it another event. A namespace's prefix does not do that. */
	readonly #way: readonly object[];

	constructor(visited = new Map<object, Set<EventName>>(), way: readonly object[] = []) {
		this.#visited = visited;
		this.#way = way;
	}

	has(place: object, event: EventName): boolean {
		return this.#visited.get(place)?.has(event) ?? false;
	}

	cameBy(placeOrPipe: object): boolean {
		return this.#way.includes(placeOrPipe);
	}

	/** The trail that goes on to a place. */
	to(place: object, event: EventName, pipe?: object): Trail {
		addTo(this.#visited, place, event);
		return new Trail(this.#visited, [...this.#way, pipe ?? place, place]);
	}

	renamed(): Trail {
		return new Trail(this.#visited);
	}
}

const trails = new WeakMap<RunHandle, Trail>();

/** A run's trail, up to its own bus. */
export function trailOf(core: Core, run: RunHandle): Trail {
	const trail = trails.get(run) ?? new Trail().to(core, run.event);
	trails.set(run, trail);
	return trail;
}

/** Emits what came over a pipe or from the outside emitter, under its full name. */
export function emitArrival(core: Core, event: EventName, data: unknown, trail: Trail): void {
	core.dispatcher.dispatch(core.planner.planFor(event), event, data, 'none', {
		prepare: ({handle}) => trails.set(handle, trail),
	});
}

/** The same, for a caller who waits. */
export function awaitArrival(core: Core, event: EventName, data: unknown, trail: Trail): Promise<Outcome> {
	return core.dispatcher.dispatch(core.planner.planFor(event), event, data, 'outcome', {
		prepare: ({handle}) => trails.set(handle, trail),
	}) as Promise<Outcome>;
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

/**
The trail of what a listener of ours just heard from a foreign emitter. It is new unless it was we who emitted it there.
*/
export function takeTrail(place: object, event: EventName, payload: unknown, listener: unknown): Trail {
	if (
		crossing?.place !== place
		|| crossing.event !== event
		|| !Object.is(crossing.payload, payload)
		|| crossing.takenBy.has(listener)
	) {
		return new Trail().to(place, event);
	}

	crossing.takenBy.add(listener);
	return crossing.trail;
}
