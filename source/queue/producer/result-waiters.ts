import {type Logger, logError} from '../../common/logger.js';
import {addTo, deleteFrom} from '../../common/set-index.js';
import type {JobState, ProducerStore} from '../store.js';

export type ResultWaiter = {
	/** The key of its job, once that is known to be stored. */
	readonly key: string | undefined;
	/** Told when a job of its id has finished, which may be an earlier one, and when its own is gone. */
	hear(state: JobState): void;
};

const sweepInterval = 1000;
const sweepBatch = 500;

/**
The table of callers that wait for jobs, on two connections however many they are.
The store tells of results at once, but may miss some, and says nothing of a job that was deleted.
So the jobs are also looked up every second, and correctness rests on that alone.
*/
export class ResultWaiters {
	readonly #waiters = new Map<string, Set<ResultWaiter>>();
	readonly #store: ProducerStore;
	readonly #logger: Logger;
	#timer: ReturnType<typeof setTimeout> | undefined;
	#isClosed = false;

	constructor(store: ProducerStore, logger: Logger) {
		this.#store = store;
		this.#logger = logger;
		store.follow({
			isAwaited: jobId => this.#waiters.has(jobId),
			completed: (jobId, state) => {
				for (const waiter of [...(this.#waiters.get(jobId) ?? [])]) {
					waiter.hear(state);
				}
			},
			changed: jobIds => void this.#lookUp(jobIds ?? [...this.#waiters.keys()]),
		});
	}

	add(jobId: string, waiter: ResultWaiter): () => void {
		addTo(this.#waiters, jobId, waiter);
		this.#scheduleSweep();
		return () => {
			deleteFrom(this.#waiters, jobId, waiter);
		};
	}

	close(): void {
		this.#isClosed = true;
		clearTimeout(this.#timer);
	}

	async #lookUp(jobIds: readonly string[]): Promise<void> {
		for (let start = 0; start < jobIds.length && this.#store.isConnected; start += sweepBatch) {
			const batch = jobIds.slice(start, start + sweepBatch);

			// The keys as they are now: a job that is still being added may be found missing, and has not been removed.
			const asked = batch.map(jobId =>
				[...(this.#waiters.get(jobId) ?? [])].map(waiter => ({waiter, key: waiter.key})),
			);
			try {
				for (const [index, state] of (await this.#store.states(batch)).entries()) {
					for (const {waiter, key} of state[0] === 'pending' ? [] : asked[index]!) {
						if (key !== undefined && key !== state[1]) {
							waiter.hear(['missing']);
						} else if (state[0] !== 'missing') {
							waiter.hear(state);
						}
					}
				}
			} catch (error) {
				if (!this.#isClosed) {
					logError(this.#logger, 'looking up awaited jobs failed', error);
				}
			}
		}
	}

	#scheduleSweep(): void {
		if (this.#timer === undefined && this.#waiters.size > 0 && !this.#isClosed) {
			this.#timer = setTimeout(() => {
				void this.#lookUp([...this.#waiters.keys()]).then(() => {
					this.#timer = undefined;
					this.#scheduleSweep();
				});
			}, sweepInterval);
		}
	}
}
