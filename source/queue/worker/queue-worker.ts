import type {EventEmitter} from 'eventemitter3';
import {aTimeout, checkOptions} from '../../common/arguments.js';
import {abortError, Scope, watch} from '../../common/cancellation.js';
import {createMonitor} from '../../common/monitor.js';
import {Warnings} from '../../common/near-miss.js';
import {defer} from '../../common/promises.js';
import type {StepEvents} from '../../executor/running/settings.js';
import type {CloseOptions} from '../options.js';
import {SharedRates} from '../rates/shared-rates.js';
import {JobPool} from './job-pool.js';
import {Leftovers} from './leftovers.js';
import {SleepingChildren} from './sleeping-children.js';
import {Slots} from './slots.js';
import {UnheardFailures} from './unheard-failures.js';
import {UnstoredUndos} from './unstored-undos.js';
import type {WorkerContext} from './worker-context.js';

/** @internal */
export type WorkerSetup = Pick<
	WorkerContext,
	'store' | 'presence' | 'settings' | 'codec' | 'bus' | 'maxStalledCount' | 'works' | 'queue'
> & {
	readonly concurrency: number;
	readonly connectTimeout: number;
	readonly lockDuration: number;
};

/** How often a closing worker looks whether its store is still there. */
const silenceInterval = 20;

/** Runs the jobs of one queue. `startWorker` makes one. */
export class QueueWorker {
	readonly #connectTimeout: number;
	readonly #worker: WorkerContext;
	readonly #pool: JobPool;
	readonly #unwatchBus: () => void;
	/** Resolves when a `timeout` of `close` has passed. */
	readonly #overdue = defer();
	#closing: Promise<void> | undefined;

	/** @internal */
	constructor(setup: WorkerSetup) {
		this.#connectTimeout = setup.connectTimeout;
		this.#worker = {
			...setup,
			slots: new Slots(setup.concurrency),
			warnings: new Warnings(setup.settings.logger),
			rates: new SharedRates(setup.store.rates),
			failures: new UnheardFailures(setup.settings.logger),
			leftovers: new Leftovers(),
			unstoredUndos: new UnstoredUndos(),
			sleepingChildren: new SleepingChildren(setup.settings.logger),
			closing: new Scope(),
		};
		this.#pool = new JobPool(this.#worker, setup.lockDuration);
		this.#pool.start();
		setup.works.fixedRates().forEach(limit => this.#worker.rates.announce(limit));

		// A destroyed bus has no Work left, and would fail every job that it took.
		this.#unwatchBus = watch({scope: setup.bus?.lifetime}, reason => {
			this.#pool.busIsGone();
			this.#worker.leftovers.stop(reason);
			void this.close();
		});
	}

	/** Tells of each step's `start`, `retry`, `success` and `failure` on this worker. */
	get monitor(): EventEmitter<StepEvents> {
		return (this.#worker.settings.monitor ??= createMonitor(this.#worker.settings.logger));
	}

	/**
	Takes no further job, finishes those in hand and their detached tasks, and closes the connections. Past `timeout`, or
	if the store stays unreachable for `connectTimeout`, it leaves the jobs to other workers, not undone. A later call can
	still set a `timeout`.
	*/
	async close(options?: CloseOptions): Promise<void> {
		checkOptions(options, {timeout: aTimeout});
		const timeout = options?.timeout ?? Infinity;
		const timer = timeout === Infinity ? undefined : setTimeout(this.#overdue.resolve, timeout);
		await (this.#closing ??= this.#close());
		clearTimeout(timer);
	}

	/** The same as `close()`, for `await using`. */
	[Symbol.asyncDispose](): Promise<void> {
		return this.close();
	}

	/** Whether a closing worker has no reason to wait for its store any longer. */
	get #isCutOff(): boolean {
		const {store} = this.#worker;
		const patience = Math.max(this.#connectTimeout - silenceInterval, silenceInterval);
		return store.silence >= patience || (!store.isConnected && this.#pool.size === 0);
	}

	async #close(): Promise<void> {
		const {store, failures, leftovers, closing} = this.#worker;
		closing.abort(undefined);
		const cutOff = defer();

		// After the event loop was blocked, answers may be waiting to be read, so the look comes after that.
		const timer = setInterval(() => {
			setImmediate(() => {
				if (this.#isCutOff) {
					cutOff.resolve();
				}
			});
		}, silenceInterval);

		const finished = Promise.all([this.#pool.finish().then(() => failures.settled()), store.retire()]);
		await Promise.race([finished, cutOff.promise, this.#overdue.promise]);
		await Promise.race([this.#pool.handBack(), cutOff.promise]);
		this.#pool.close();
		failures.hurry();

		// What comes of a late undo has to be stored.
		await Promise.race([leftovers.idle(), cutOff.promise, this.#overdue.promise]);
		clearInterval(timer);
		await store.close();
		await failures.settled();
		await Promise.race([leftovers.idle(), this.#overdue.promise]);
		leftovers.stop(abortError('The worker was closed'));
		this.#unwatchBus();
	}
}
