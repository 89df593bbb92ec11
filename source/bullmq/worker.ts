import {Worker} from 'bullmq';
import type {EventEmitter} from 'eventemitter3';
import type {ChainEventEmitter} from '../bus/chain-event-emitter.js';
import {aCount, anObject, check, checkOptions, hasMethods, isCount, rule} from '../common/arguments.js';
import {race} from '../common/cancellation.js';
import {aLogger, logError} from '../common/logger.js';
import {createMonitor} from '../common/monitor.js';
import {noop} from '../common/promises.js';
import {defaultableRules} from '../executor/check-work.js';
import type {StepEvents} from '../executor/settings.js';
import {Connection, defaultConnectTimeout} from './connection.js';
import {JobRun, type Workshop} from './job-run.js';
import {checkAddress, type StartWorkerOptions} from './options.js';
import {Store} from './store.js';

/** How often running jobs are asked after. An abort comes from another machine, and BullMQ's `cancelJob` only works on this one. */
const standingInterval = 100;

/** BullMQ fails a job that stalled too often without undoing it, so it gets a higher limit, which leaves these tries for the undoing. */
const triesToUndo = 3;

/** A dead worker's jobs are taken up in about 12 seconds, not BullMQ's 60, and a second death does not fail them. */
const workerDefaults = {lockDuration: 10_000, stalledInterval: 2000, maxStalledCount: 10, runRetryDelay: 1000, prefix: 'bull'};

const definedOf = (options: object): object => Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));

/** Runs the jobs of one queue. `startWorker` makes one. */
export class QueueWorker {
	readonly #connection: Connection;
	readonly #connectTimeout: number;
	readonly #workshop: Workshop;
	readonly #worker: Worker;
	readonly #runs = new Set<JobRun>();
	readonly #background = new Set<Promise<unknown>>();
	readonly #timer: ReturnType<typeof setInterval>;
	#isAsking = false;
	#hasReportedOutage = false;
	#closing: Promise<void> | undefined;

	/** @internal */
	constructor(bus: Pick<ChainEventEmitter, 'getWork'>, options: StartWorkerOptions) {
		const {queue, retry, retryDelay, timeout, logger = console, workerOptions} = options;
		const settings = {...workerDefaults, ...definedOf(workerOptions ?? {}), ...definedOf({prefix: options.prefix, concurrency: options.concurrency})};

		this.#connectTimeout = options.connectTimeout ?? defaultConnectTimeout;
		this.#connection = new Connection(options.connection, true);
		this.#workshop = {
			store: new Store(this.#connection.client, queue, settings.prefix),
			settings: {retry, retryDelay, timeout, logger, monitor: undefined},
			maxStalledCount: settings.maxStalledCount,
			findWork: event => bus.getWork(event),
			track: pending => {
				this.#background.add(pending);
				void pending.then(() => this.#background.delete(pending));
			},
		};

		try {
			this.#worker = new Worker(queue, async (job, token) => {
				const run = new JobRun(job, token!, this.#workshop);
				this.#runs.add(run);
				try {
					return await run.run();
				} finally {
					this.#runs.delete(run);
				}
			}, {...settings, autorun: true, maxStalledCount: Math.min(settings.maxStalledCount + triesToUndo, Number.MAX_SAFE_INTEGER), connection: this.#connection.client});
		} catch (error) {
			this.#connection.close();
			throw error;
		}

		this.#worker.on('error', error => {
			this.#report(error);
		});
		this.#connection.client.on('ready', () => {
			this.#hasReportedOutage = false;
		});
		this.#timer = setInterval(() => void this.#askAfterJobs(), standingInterval);
	}

	/** Tells of each step's `start`, `retry`, `success` and `failure` on this worker. */
	get monitor(): EventEmitter<StepEvents> {
		return this.#workshop.settings.monitor ??= createMonitor(this.#workshop.settings.logger);
	}

	/**
	Takes no further job, finishes those in hand and their detached tasks, and closes the connections.
	If Redis stays unreachable for `connectTimeout`, it leaves the jobs to other workers.
	*/
	close(): Promise<void> {
		return this.#closing ??= this.#close();
	}

	/** The same as `close()`, for `await using`. */
	[Symbol.asyncDispose](): Promise<void> {
		return this.close();
	}

	/** @internal */
	async connect(): Promise<void> {
		await race(this.#worker.waitUntilReady(), {timeout: this.#connectTimeout}, late => void late.catch(noop)).catch(noop);
		if (this.#connection.isRefused) {
			const error = this.#connection.unreachable(this.#connectTimeout);
			await this.close();
			throw error;
		}
	}

	#report(error: Error): void {
		const isOutage = !this.#connection.isReady || /ECONN|EPIPE|Connection is closed/.test(error.message);
		if (this.#connection.isClosed || (isOutage && this.#hasReportedOutage)) {
			return;
		}

		// A new error, since those of ioredis carry the failed command, which may be the password.
		this.#hasReportedOutage ||= isOutage;
		logError(this.#workshop.settings.logger, isOutage ? 'the worker cannot reach Redis, and keeps trying' : 'the worker met a problem', new Error(this.#connection.redact(error.message)));
	}

	async #askAfterJobs(): Promise<void> {
		if (this.#isAsking || this.#runs.size === 0) {
			return;
		}

		this.#isAsking = true;
		const runs = [...this.#runs];
		try {
			for (const [index, standing] of (await this.#workshop.store.standings(runs)).entries()) {
				runs[index]!.learn(standing);
			}
		} catch (error) {
			this.#report(error as Error);
		}

		this.#isAsking = false;
	}

	/** Resolves once Redis has been unreachable for `connectTimeout`, or at once if it is and no job is in hand. */
	#whenCutOff(): {promise: Promise<void>; timer: ReturnType<typeof setInterval>} {
		let timer!: ReturnType<typeof setInterval>;
		let lastSeen = Date.now();
		const promise = new Promise<void>(resolve => {
			timer = setInterval(() => {
				if (this.#connection.isReady) {
					lastSeen = Date.now();
				} else if (this.#runs.size === 0 || Date.now() - lastSeen >= this.#connectTimeout) {
					resolve();
				}
			}, 50);
		});

		return {promise, timer};
	}

	async #close(): Promise<void> {
		// BullMQ's own graceful close waits forever for a Redis that is down, and cannot be hurried once begun. A pause can be left behind.
		const cutOff = this.#whenCutOff();
		await Promise.race([this.#worker.pause().catch(noop), cutOff.promise]);
		clearInterval(cutOff.timer);
		clearInterval(this.#timer);
		for (const run of this.#runs) {
			run.learn('lost');
		}

		await this.#worker.close(true);
		this.#connection.close();
		while (this.#background.size > 0) {
			await Promise.all(this.#background);
		}
	}
}

/**
Runs the Work of a bus's events as jobs come from `QueueExecutor`s. Handlers do not run here.
While Redis is down it tells the logger and keeps trying, also at the start. It rejects if Redis refuses its credentials.

@example
```
const worker = await startWorker(createBus(), {connection, queue: 'orders', concurrency: 50});
```
*/
export async function startWorker(bus: Pick<ChainEventEmitter, 'getWork'>, options: StartWorkerOptions): Promise<QueueWorker> {
	check('bus', bus, rule('a ChainEventEmitter', value => hasMethods(value, 'getWork')));
	checkAddress(options, {...defaultableRules, logger: aLogger, workerOptions: anObject, concurrency: rule('an integer from 1 up', value => isCount(value, 1) && value !== Infinity)});
	checkOptions(options.workerOptions, {maxStalledCount: aCount}, '`workerOptions`');

	const worker = new QueueWorker(bus, options);
	await worker.connect();
	return worker;
}
