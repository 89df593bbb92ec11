import {every} from './every.js';
import type {WorkerStore} from './store/worker-store.js';
import type {WorkFinder} from './work-finder.js';

/**
How long after it became known a worker takes it that the others are known too. They may be starting or reconnecting
beside it.
*/
const settlingTime = 2000;

/** Tells the other workers of a queue which Work this one has, and asks after theirs. */
export class Presence {
	/** How often it announces. */
	readonly interval: number;
	readonly #store: WorkerStore;
	readonly #works: WorkFinder;
	#knownSince = Infinity;

	/** @param lifetime For how many milliseconds the store keeps an announcement. */
	constructor(store: WorkerStore, works: WorkFinder, lifetime: number) {
		this.interval = Math.min(lifetime / 4, settlingTime / 2);
		this.#store = store;
		this.#works = works;
	}

	/** Announces until the worker retires. */
	start(): void {
		void every(this.interval, this.#store.untilRetired, () => this.#announce());
	}

	/** Whether another live worker makes this offer, or it is too early to tell. */
	async isOffered(offer: string): Promise<boolean> {
		return (await this.#store.isOffered(offer)) || performance.now() - this.#knownSince < settlingTime;
	}

	async #announce(): Promise<void> {
		const outcome = await this.#store.announce(this.#works.offers());
		if (outcome === 'new' || (outcome === 'known' && this.#knownSince === Infinity)) {
			this.#knownSince = performance.now();
		}
	}
}
