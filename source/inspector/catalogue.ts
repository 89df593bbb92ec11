import type {ChainEventEmitter} from '../bus/chain-event-emitter.js';
import {subscribersOf} from '../bus/work/remote.js';
import type {EventName} from '../core/types/events.js';
import type {History} from './history/history.js';
import {planView} from './plans.js';
import {label} from './text.js';
import type {Overview, PlanView} from './views.js';

const maxEvents = 300;

/** The events that a bus has now, and those that it has lately run. */
export class Catalogue {
	readonly #bus: ChainEventEmitter;
	readonly #history: History;

	constructor(bus: ChainEventEmitter, history: History) {
		this.#bus = bus;
		this.#history = history;
	}

	overview(): Pick<Overview, 'events' | 'omitted' | 'isDestroyed'> {
		const rows = this.#history.tally();
		const registered = this.#registered();
		const idle = registered.map(label).filter(name => !rows.has(name));
		const events = [...rows.values(), ...idle.slice(0, maxEvents).map(name => ({name, runs: 0, failed: 0}))];

		// Patterns go last, so that the page opens on the plan of a real event.
		const rank = (name: string): number => (name.endsWith('*') ? 1 : 0);
		events.sort((a, b) => rank(a.name) - rank(b.name) || (a.name < b.name ? -1 : 1));
		return {events, omitted: Math.max(0, idle.length - maxEvents), isDestroyed: this.#bus.isDestroyed};
	}

	/** A symbol or a very long name is found by its label. */
	plan(name: string): PlanView {
		return planView(this.#bus.explain(this.#registered().find(event => label(event) === name) ?? name));
	}

	/** The events under which a job may be found. */
	queueable(): string[] {
		return this.#registered().filter((event): event is string => typeof event === 'string' && !event.endsWith('*'));
	}

	#registered(): EventName[] {
		const subscribers = subscribersOf(this.#bus)!;
		return [
			...new Set([...this.#bus.eventNames(), ...subscribers.names().flatMap(name => subscribers.eventsOf(name))]),
		];
	}
}
