import {argumentError} from '../../common/arguments.js';
import {matches} from '../names.js';
import {type Callable, passed} from '../registry/registration.js';
import {ownStep} from '../run/listeners.js';
import type {EventName} from '../types/events.js';
import type {Address} from '../view.js';

/** The latest data of the events named in the bus option `retain`. */
export class Retained {
	readonly names: ReadonlySet<EventName>;
	readonly #latest = new Map<EventName, unknown>();
	readonly #step = ownStep((data, event) => {
		this.note(event, data);
		return passed;
	});

	constructor(names: ReadonlySet<EventName>) {
		this.names = names;
	}

	keeps(event: EventName): boolean {
		return this.names.has(event);
	}

	note(event: EventName, data: unknown): void {
		if (this.keeps(event)) {
			this.#latest.set(event, data);
		}
	}

	/** Goes just before the listeners, so that a replay shows what they were shown, and nothing that was vetoed. */
	stepFor(event: EventName): Callable | undefined {
		return this.keeps(event) ? this.#step : undefined;
	}

	/** The retained names that a listener with `replay` is for. */
	select(addresses: readonly Address[]): Set<EventName> {
		return new Set(addresses.flatMap(({event}) => {
			const names = [...this.names].filter(name => matches(event, name));
			if (names.length === 0) {
				throw argumentError('event', 'named in the bus option `retain`, as `replay` is set', event);
			}

			return names;
		}));
	}

	* latestOf(names: Iterable<EventName>): Iterable<[EventName, unknown]> {
		for (const name of names) {
			if (this.#latest.has(name)) {
				yield [name, this.#latest.get(name)];
			}
		}
	}

	clear(): void {
		this.#latest.clear();
	}
}
