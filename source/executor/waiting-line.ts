import type {Queue, QueueAddOptions} from 'p-queue';

type Job = () => Promise<unknown>;

/** A place in the line. `index` is -1 while it is not in one. */
export type Place = {
	readonly priority: number;
	order: number;
	index: number;
	job: Job | undefined;
};

export type LineOptions = QueueAddOptions & {readonly place: Place};

const goesFirst = (a: Place, b: Place): boolean => a.priority === b.priority ? a.order < b.order : a.priority > b.priority;

/**
The storage behind p-queue: a binary heap. Its own is a sorted array, where adding with mixed priorities
and removing on abort take time in proportion to the queue's length (benchmark: queued submissions).
*/
export class WaitingLine implements Pick<Queue<Job, LineOptions>, 'size' | 'enqueue' | 'dequeue'> {
	readonly places: Place[] = [];
	#count = 0;

	get size(): number {
		return this.places.length;
	}

	enqueue(job: Job, options?: Partial<LineOptions>): void {
		const place = options!.place!;
		place.job = job;
		place.order = this.#count++;
		this.#settle(place, this.places.push(place) - 1);
	}

	dequeue(): Job | undefined {
		const first = this.places[0]!;
		this.delete(first);
		return first.job;
	}

	delete(place: Place): void {
		const last = this.places.pop()!;
		if (last !== place) {
			this.#settle(last, place.index);
		}

		place.index = -1;
	}

	/** Puts `place` into the gap at `index`, and moves it up or down to where it belongs. */
	#settle(place: Place, index: number): void {
		const {places} = this;
		for (;;) {
			const parent = (index - 1) >> 1;
			const left = (2 * index) + 1;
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
