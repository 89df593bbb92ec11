import {type Linked, Ring} from '../../common/ring.js';
import {addTo, deleteFrom} from '../../common/set-index.js';

type Event = string | symbol | undefined;

export type Listed<Item> = Linked<Item> & {readonly event: Event; readonly givenId: string | undefined};

/**
Finds things by an event and an id, which need not be unique. The index is built at the first look-up, as many programs
make none.
*/
export class Directory<Item extends Listed<Item>> extends Ring<Item> {
	#index: Map<Event, Map<string, Set<Item>>> | undefined;

	override add(item: Item): void {
		super.add(item);
		this.#reindex(item, addTo);
	}

	override delete(item: Item): void {
		super.delete(item);
		this.#reindex(item, deleteFrom);
	}

	find(event: Event, id: string): Item[] {
		if (this.#index === undefined) {
			this.#index = new Map();
			for (const item of this.items) {
				this.#reindex(item, addTo);
			}
		}

		return [...(this.#index.get(event)?.get(id) ?? [])];
	}

	#reindex(item: Item, update: typeof addTo): void {
		const {event, givenId: id} = item;
		if (this.#index !== undefined && id !== undefined) {
			const ids = this.#index.get(event) ?? new Map<string, Set<Item>>();
			update(ids, id, item);
			if (ids.size === 0) {
				this.#index.delete(event);
			} else {
				this.#index.set(event, ids);
			}
		}
	}
}
