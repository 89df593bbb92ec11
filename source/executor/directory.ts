import {addTo, deleteFrom} from '../common/set-index.js';

type Event = string | symbol | undefined;

/** Finds things by an event and an id, which need not be unique. */
export class Directory<Item> {
	readonly #events = new Map<Event, Map<string, Set<Item>>>();

	/** Returns the function that takes it out again. */
	add(event: Event, id: string, item: Item): () => void {
		const ids = this.#events.get(event) ?? new Map<string, Set<Item>>();
		this.#events.set(event, ids);
		addTo(ids, id, item);
		return () => {
			deleteFrom(ids, id, item);
			if (ids.size === 0) {
				this.#events.delete(event);
			}
		};
	}

	find(event: Event, id: string): Item[] {
		return [...this.#events.get(event)?.get(id) ?? []];
	}
}
