import {Queue} from 'bullmq';
import {type Logger, logError} from '../common/logger.js';
import {noop} from '../common/promises.js';
import {Connection} from './connection.js';
import type {QueueAddress} from './options.js';
import {type JobRecord, queuePriority} from './records.js';
import {type JobState, Store} from './store.js';
import {Waiters} from './waiters.js';

const keepFailed = 7 * 24 * 3_600_000;

/** However short `keep` is, a result stays in Redis for long enough that a caller who is reconnecting still finds it. */
const leastStoredSeconds = 60;

/** The submitting side's hold on one queue. */
export class Producer {
	readonly connection: Connection;
	readonly #address: QueueAddress;
	readonly #keep: number;
	readonly #logger: Logger;
	readonly #store: Store;
	readonly #queue: Queue;
	#waiters: Waiters | undefined;

	constructor(address: QueueAddress, keep: number, logger: Logger) {
		this.#address = address;
		this.#keep = keep;
		this.#logger = logger;
		this.connection = new Connection(address.connection, false);
		this.#store = new Store(this.connection.client, address.queue, address.prefix);

		// Without these two, and the connection's own `enableOfflineQueue: false`, `add` waits forever while Redis is down.
		this.#queue = new Queue(address.queue, {connection: this.connection.client, prefix: address.prefix ?? 'bull', skipWaitingForReady: true, skipVersionCheck: true, skipMetasUpdate: true});
		this.#queue.on('error', noop);
	}

	get waiters(): Waiters {
		return this.#waiters ??= new Waiters(this.#address, this.connection, this.#store, this.#logger);
	}

	/**
	Queues a job, or joins the one that has its id. Gives `undefined` if the caller gave up before it got that far.

	@param mayExist False for a generated id, which saves a round trip (benchmark: one-step Work).
	*/
	async add(jobId: string, record: JobRecord, priority: number, mayExist: boolean, isWanted: () => boolean): Promise<JobState | undefined> {
		const options = {
			jobId,
			priority: queuePriority(priority),
			removeOnComplete: {age: Math.max(Math.ceil(this.#keep / 1000), leastStoredSeconds)},
			removeOnFail: {age: keepFailed / 1000},
		};

		// Once an `add` has been sent, Redis may have the job even if no answer came. Then only asking can tell.
		let isSent = false;
		for (;;) {
			const state = await this.connection.persist(async (): Promise<JobState> => {
				const isRepeat = isSent;
				if (isWanted()) {
					isSent = true;
					await this.#queue.add(record.event, record, options);
				}

				return mayExist || isRepeat ? this.#store.join(jobId, record.key, this.#keep, keepFailed) : ['pending', record.key];
			}, () => isSent || isWanted());

			if (state?.[0] !== 'missing' && state?.[0] !== 'cancelling') {
				return state;
			}

			if (!isWanted()) {
				return undefined;
			}

			// The earlier job of this id was aborted, and its worker is still undoing it.
			if (state[0] === 'cancelling') {
				await new Promise(resolve => {
					setTimeout(resolve, 50);
				});
			}
		}
	}

	find(jobId: string, isWanted: () => boolean): Promise<JobState | undefined> {
		return this.connection.persist(() => this.#store.join(jobId, undefined, this.#keep, keepFailed), isWanted);
	}

	/** Gives up one caller's claim on a job, as soon as Redis can be reached. Never rejects. */
	async leave(jobId: string, key: string): Promise<void> {
		try {
			await this.connection.persist(() => this.#store.leave(jobId, key));
		} catch (error) {
			logError(this.#logger, 'cancelling a job failed', error);
		}
	}

	async close(): Promise<void> {
		this.#waiters?.close();
		this.connection.close();
		await this.#queue.close();
	}
}
