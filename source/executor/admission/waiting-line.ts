import {type Linked, Ring} from '../../common/ring.js';
import {Heap, type Ranked} from './heap.js';

export type Place<Item> = Ranked & Linked<Item>;

/**
Those who wait, by priority and then by arrival. Most have the default priority, and so need no sorting
(benchmark: Work and three subscribers).
*/
export class WaitingLine<Item extends Place<Item>> {
	size = 0;
	readonly #ordinary = new Ring<Item>();
	readonly #others = new Heap<Item>();

	get first(): Item | undefined {
		const other = this.#others.places[0];
		return other !== undefined && other.priority > 0 ? other : (this.#ordinary.oldest ?? other);
	}

	add(place: Item): void {
		this.size++;
		this.#partFor(place).add(place);
	}

	delete(place: Item): void {
		this.size--;
		this.#partFor(place).delete(place);
	}

	#partFor({priority}: Item): Ring<Item> | Heap<Item> {
		return priority === 0 ? this.#ordinary : this.#others;
	}
}
