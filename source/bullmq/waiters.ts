import {type Logger, logError} from '../common/logger.js';
import {addTo, deleteFrom} from '../common/set-index.js';
import {Connection} from './connection.js';
import type {QueueAddress} from './options.js';
import {type JobEvent, type JobState, Store} from './store.js';

type Waiter = {
	/** The key of its job, once that is known to be in Redis. */
	key(): string | undefined;
	/** Told when a job of its id has finished, which may be an earlier one, and when its own is gone. */
	hear(state: JobState): void;
};

const sweepInterval = 1000;
const sweepBatch = 500;

/**
The table of callers that wait for jobs, on two connections however many they are.
The queue's event stream brings results at once, but can be trimmed, and says nothing of a key that was deleted.
So the jobs are also looked up every second, and correctness rests on that alone.
*/
export class Waiters {
	readonly #waiters = new Map<string, Set<Waiter>>();
	readonly #commands: Connection;
	readonly #store: Store;
	readonly #events: Connection;
	readonly #logger: Logger;
	#timer: ReturnType<typeof setTimeout> | undefined;

	constructor(address: QueueAddress, commands: Connection, store: Store, logger: Logger) {
		this.#commands = commands;
		this.#store = store;
		this.#logger = logger;
		this.#events = new Connection(address.connection, false);
		void this.#follow(new Store(this.#events.client, address.queue, address.prefix));
	}

	add(jobId: string, waiter: Waiter): () => void {
		addTo(this.#waiters, jobId, waiter);
		this.#scheduleSweep();
		return () => {
			deleteFrom(this.#waiters, jobId, waiter);
		};
	}

	close(): void {
		clearTimeout(this.#timer);
		this.#events.close();
	}

	async #lookUp(jobIds: readonly string[]): Promise<void> {
		for (let start = 0; start < jobIds.length && this.#commands.isReady; start += sweepBatch) {
			const batch = jobIds.slice(start, start + sweepBatch);

			// The keys as they are now: a job that is still being added may be found missing, and has not been removed.
			const asked = batch.map(jobId => [...this.#waiters.get(jobId) ?? []].map(waiter => ({waiter, key: waiter.key()})));
			try {
				const states = await this.#commands.persist(() => this.#store.states(batch));
				for (const [index, state] of (states ?? []).entries()) {
					for (const {waiter, key} of state[0] === 'pending' ? [] : asked[index]!) {
						if (key !== undefined && key !== state[1]) {
							waiter.hear(['missing']);
						} else if (state[0] !== 'missing') {
							waiter.hear(state);
						}
					}
				}
			} catch (error) {
				logError(this.#logger, 'looking up awaited jobs failed', error);
			}
		}
	}

	#scheduleSweep(): void {
		if (this.#timer === undefined && this.#waiters.size > 0 && !this.#events.isClosed) {
			this.#timer = setTimeout(() => {
				void this.#lookUp([...this.#waiters.keys()]).then(() => {
					this.#timer = undefined;
					this.#scheduleSweep();
				});
			}, sweepInterval);
		}
	}

	async #follow(stream: Store): Promise<void> {
		let latest: string | undefined;
		const readOnce = async (): Promise<void> => {
			if (latest === undefined) {
				latest = await stream.latestEventId();
				void this.#lookUp([...this.#waiters.keys()]);
			}

			const unclear: string[] = [];
			for (const [id, event] of await stream.eventsAfter(latest)) {
				latest = id;
				this.#take(event, unclear);
			}

			void this.#lookUp(unclear);
		};

		try {
			while (!this.#events.isClosed) {
				await this.#events.persist(readOnce);
			}
		} catch (error) {
			logError(this.#logger, 'reading the queue\'s events failed, so results now arrive up to a second late', error);
		}
	}

	#take({event, jobId = '', returnvalue = ''}: JobEvent, unclear: string[]): void {
		const waiters = this.#waiters.get(jobId);
		if (waiters === undefined) {
			return;
		}

		if (event === 'completed') {
			const key = /"key":"([^"]+)"/.exec(returnvalue.slice(0, 200))?.[1] ?? '';
			for (const waiter of [...waiters]) {
				waiter.hear(['completed', key, returnvalue]);
			}
		} else if (event === 'failed' || event === 'removed') {
			unclear.push(jobId);
		}
	}
}
