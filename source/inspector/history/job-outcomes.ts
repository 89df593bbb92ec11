import type {JobLink} from '../views.js';
import type {SpanJob} from './span-tree.js';

type Outcome = JobLink['outcome'];

/** For how many milliseconds an answer will do. A failed job can still be retried. */
const lifetimes: Partial<Record<NonNullable<Outcome>, number>> = {
	completed: Infinity,
	failed: 5000,
	cancelled: 5000,
	gone: 5000,
};
const usualLifetime = 1000;
const loosePatience = 30_000;

/**
Where the jobs stand that runs have enqueued. The store is asked in the background, one job at a time and only while
a page is open, so a store that is slow or away holds up no list of runs.
*/
export class JobOutcomes {
	readonly #read: (job: SpanJob) => Promise<Outcome>;
	readonly #known = new WeakMap<SpanJob, {readonly outcome: Outcome; readonly until: number}>();
	/** The first is being read. */
	readonly #wanted = new Set<SpanJob>();

	constructor(read: (job: SpanJob) => Promise<Outcome>) {
		this.#read = read;
	}

	/** For a run that is shown. It gives what is known, and asks again if that is old. */
	readonly follow = (job: SpanJob): Outcome => this.#look(job, 0);

	/** The same for a run that is only counted, of which there are many more. */
	readonly followLoosely = (job: SpanJob): Outcome => this.#look(job, loosePatience);

	close(): void {
		this.#wanted.clear();
	}

	#look(job: SpanJob, patience: number): Outcome {
		const known = this.#known.get(job);
		if (known === undefined || known.until + patience <= performance.now()) {
			const isIdle = this.#wanted.size === 0;
			this.#wanted.add(job);
			if (isIdle) {
				void this.#readWanted();
			}
		}

		return known?.outcome;
	}

	async #readWanted(): Promise<void> {
		try {
			for (const job of this.#wanted) {
				const outcome = await this.#read(job);
				const lifetime = (outcome && lifetimes[outcome]) ?? usualLifetime;
				this.#known.set(job, {outcome, until: performance.now() + lifetime});
				this.#wanted.delete(job);
			}
		} catch {
			// The views of the queue say why it cannot be read, and the next look at the runs asks again.
			this.#wanted.clear();
		}
	}
}
