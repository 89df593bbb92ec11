/** A place in a heap. `index` is -1 while it is not in one. */
export type Ranked = {
	priority: number;
	order: number;
	index: number;
};

const goesFirst = (a: Ranked, b: Ranked): boolean =>
	a.priority === b.priority ? a.order < b.order : a.priority > b.priority;

/**
A binary heap, by priority and then by arrival. In a sorted array, adding with mixed priorities and removing on abort
take time in proportion to its length (benchmark: queued submissions).
*/
export class Heap<Item extends Ranked> {
	readonly places: Item[] = [];
	#count = 0;

	add(place: Item): void {
		place.order = this.#count++;
		this.#settle(place, this.places.push(place) - 1);
	}

	delete(place: Item): void {
		const last = this.places.pop()!;
		if (last !== place) {
			this.#settle(last, place.index);
		}

		place.index = -1;
	}

	/** Puts `place` into the gap at `index`, and moves it up or down to where it belongs. */
	#settle(place: Item, index: number): void {
		const {places} = this;
		for (;;) {
			const parent = (index - 1) >> 1;
			const left = 2 * index + 1;
			const child = left + 1 < places.length && goesFirst(places[left + 1]!, places[left]!) ? left + 1 : left;
			const rises = index > 0 && goesFirst(place, places[parent]!);
			if (!rises && !(child < places.length && goesFirst(places[child]!, place))) {
				break;
			}

			const other = places[rises ? parent : child]!;
			places[index] = other;
			other.index = index;
			index = rises ? parent : child;
		}

		places[index] = place;
		place.index = index;
	}
}
