import {addTo, deleteFrom} from '../../common/set-index.js';

const outerPlacesOf = (path: string): string[] => Array.from(path.matchAll(/\./g), ({index}) => path.slice(0, index));

/** Finds what is nested in a step or in one of its parts, at a cost that does not grow with all the rest of a job. */
export class PathIndex<Item> {
	readonly #byPlace = new Map<string, Set<Item>>();

	add(path: string, item: Item): void {
		for (const place of outerPlacesOf(path)) {
			addTo(this.#byPlace, place, item);
		}
	}

	delete(path: string, item: Item): void {
		for (const place of outerPlacesOf(path)) {
			deleteFrom(this.#byPlace, place, item);
		}
	}

	/** In the order of their adding. A place is the path of a step, as in `2`, or a part of one, as in `2.b5`. */
	within(place: string): Item[] {
		return [...(this.#byPlace.get(place) ?? [])];
	}
}
