import type {Logger} from '../common/logger.js';
import {defaultKeep} from '../queue/options.js';
import type {BaseQueueExecutor} from '../queue/producer/queue-executor.js';
import {readerKey} from '../queue/producer/queue-reader.js';
import {CommandError, usageError} from './exit.js';
import type {Host} from './host.js';
import type {Options} from './options.js';
import type {Output} from './output.js';
import {chooseStore, type Store} from './stores.js';

/** One run of a command: what it was given, and the queues that it has opened. */
export class Invocation {
	readonly host: Host;
	readonly output: Output;
	readonly options: Options;
	readonly #connection: string | undefined;
	readonly #executors: BaseQueueExecutor[] = [];

	constructor(host: Host, output: Output, options: Options, connection: string | undefined) {
		this.host = host;
		this.output = output;
		this.options = options;
		this.#connection = connection;
	}

	get logger(): Logger {
		const log = (...parts: unknown[]): void => this.output.note(parts.map(String).join(' '));
		return {error: log, warn: log};
	}

	/** Prints a result as JSON or in words, whichever was asked for. */
	report(value: unknown, words: string): void {
		if (this.options.json) {
			this.output.json(value);
		} else {
			this.output.lines([words]);
		}
	}

	store(): Promise<Store> {
		return chooseStore(this.#connection, this.options);
	}

	async openQueue(): Promise<BaseQueueExecutor> {
		const {queue = []} = this.options;
		if (queue.length > 1) {
			throw usageError('--queue', 'given once', queue.join(', '));
		}

		return (await this.openQueues())[0]!;
	}

	async openQueues(): Promise<BaseQueueExecutor[]> {
		const store = await this.store();
		if (this.options.queue === undefined) {
			throw usageError('--queue', "a queue's name", undefined);
		}

		const executors: BaseQueueExecutor[] = [];
		for (const queue of new Set(this.options.queue)) {
			executors.push(await this.#open(store, queue));
		}

		return executors;
	}

	async close(): Promise<void> {
		await Promise.all(this.#executors.map(executor => executor.close()));
	}

	/** An executor hides the results that are older than its own `keep`, so it has to have the application's. */
	async #open(store: Store, queue: string, keep?: number): Promise<BaseQueueExecutor> {
		const executor = store.executor({queue, keep, logger: this.logger});
		this.#executors.push(executor);
		await store.checkPlace?.();
		const facts = await executor[readerKey]().facts();
		if (!facts.exists) {
			const message = `${store.name} has no queue "${queue}": it has no job, worker, schedule or limit of that name.`;
			throw new CommandError('store', message);
		}

		if (keep === undefined && facts.keep !== undefined && facts.keep > defaultKeep) {
			await executor.close();
			return this.#open(store, queue, facts.keep);
		}

		return executor;
	}
}
