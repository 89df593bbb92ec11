import {type Logger, logError} from '../../common/logger.js';
import {addTo, deleteFrom} from '../../common/set-index.js';
import type {JobState} from '../store/jobs.js';
import type {ProducerStore} from '../store/producer-store.js';

export type ResultWaiter = {
	/** The key of its job, once that is known to be stored. */
	readonly key: string | undefined;
	/** Told when a job of its id has finished, which may be an earlier one, and when its own is gone. */
	hear(state: JobState): void;
	/** Told when its job was cancelled, and has given up its id. */
	hearReplaced(): void;
};

/** A waiter with its key as it was before a look: a job that was still being added is missing, but not removed. */
type Asking = {readonly waiter: ResultWaiter; readonly key: string | undefined};

function answer({waiter, key}: Asking, state: JobState, replaced: ReadonlySet<string | undefined>): void {
	const hasFinished = state.status === 'completed' || state.status === 'failed';
	if (hasFinished && (key === undefined || key === state.key)) {
		waiter.hear(state);
	} else if (replaced.has(key)) {
		waiter.hearReplaced();
	} else if (key !== undefined && state.status !== 'pending') {
		waiter.hear({status: 'missing'});
	}
}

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
			try {
				await this.#lookUpBatch(jobIds.slice(start, start + sweepBatch));
			} catch (error) {
				if (!this.#isClosed) {
					logError(this.#logger, 'looking up awaited jobs failed', error);
				}
			}
		}
	}

	async #lookUpBatch(jobIds: readonly string[]): Promise<void> {
		const asking = jobIds.map(jobId =>
			Array.from(this.#waiters.get(jobId) ?? [], (waiter): Asking => ({waiter, key: waiter.key})),
		);
		const states = await this.#store.states(jobIds);

		// Asked second, so that a job that is found gone is never one that has been replaced unnoticed.
		const unanswered = states.flatMap((state, index) =>
			asking[index]!.flatMap(({key}) => (key === undefined || ('key' in state && state.key === key) ? [] : [key])),
		);
		const replaced = new Set(unanswered.length === 0 ? [] : await this.#store.replacedAmong(unanswered));
		for (const [index, state] of states.entries()) {
			for (const one of asking[index]!) {
				answer(one, state, replaced);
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
