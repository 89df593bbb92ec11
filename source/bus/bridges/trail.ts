import {generateId} from '../../common/ids.js';
import {addTo} from '../../common/set-index.js';
import type {Core} from '../../core/core.js';
import type {RunHandle} from '../../core/run/handle.js';
import type {EventName} from '../../core/types/events.js';
import type {Run} from '../../core/run/run.js';
import type {Outcome} from '../../core/types/run.js';

/** What all ways of one event have in common. */
type Journey = {
	/** Every place and name, on whichever way. */
	readonly visited: Map<object, Set<EventName>>;
	/** There once it has been on a channel. */
	id: string | undefined;
};

/**
Where one event has been, over all pipes that carry it. It travels with the run, so it outlasts async handlers,
and a handler's own emit starts without one.
*/
export class Trail {
	readonly #journey: Journey;
	/** The places and pipes on this way, since `as` last made it another event. A namespace's prefix does not do that.
	A string is the id of a bus beyond a channel. */
	readonly #way: ReadonlyArray<object | string>;

	constructor(journey: Journey = {visited: new Map(), id: undefined}, way: ReadonlyArray<object | string> = []) {
		this.#journey = journey;
		this.#way = way;
	}

	/** For an event that has come over a channel. */
	static fromElsewhere(id: string, buses: readonly string[]): Trail {
		return new Trail({visited: new Map(), id}, buses);
	}

	get id(): string {
		return (this.#journey.id ??= generateId());
	}

	get busesElsewhere(): string[] {
		return this.#way.filter(stop => typeof stop === 'string');
	}

	has(place: object, event: EventName): boolean {
		return this.#journey.visited.get(place)?.has(event) ?? false;
	}

	cameBy(placeOrPipe: object): boolean {
		return this.#way.includes(placeOrPipe);
	}

	/** The trail that goes on to a place. */
	to(place: object, event: EventName, pipe?: object): Trail {
		addTo(this.#journey.visited, place, event);
		return new Trail(this.#journey, [...this.#way, pipe ?? place, place]);
	}

	renamed(): Trail {
		return new Trail(this.#journey);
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
export function emitArrival(core: Core, event: EventName, data: unknown, trail: Trail): Run {
	let started: Run | undefined;
	core.dispatcher.dispatch(core.planner.planFor(event), event, data, 'none', {
		prepare(run) {
			started = run;
			trails.set(run.handle, trail);
		},
	});
	return started!;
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
