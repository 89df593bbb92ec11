import {aBoolean, aName, aPositiveCount, aString, check, checkOptions, isCount, rule} from '../common/arguments.js';
import {race} from '../common/cancellation.js';
import {generateId} from '../common/ids.js';
import {aLogger} from '../common/logger.js';
import {noop} from '../common/promises.js';
import {cancelRules, type CancelOptions, runRules} from '../common/run-options.js';
import type {Untyped} from '../common/untyped.js';
import {checkWork} from '../executor/check-work.js';
import type {WorkExecutor} from '../executor/work-executor.js';
import type {OutputOf, WorkDefinition} from '../executor/work.js';
import {Call, type CallSpec} from './call.js';
import {encode} from './codec.js';
import {defaultConnectTimeout} from './connection.js';
import {checkAddress, type QueueExecutorOptions, type QueueSubmitOptions} from './options.js';
import {Producer} from './producer.js';
import {formatVersion, type JobRecord} from './records.js';

const forWorkers = rule('left out: steps run on the workers, so give it to `startWorker`', () => false);
const aJobEvent = rule('a non-empty string, by which a worker finds the Work', aName.test);
const closedError = (): Error => new Error('The QueueExecutor was closed. A job that was queued still runs, and `result(event, id)` gives its result.');

/**
Runs Work on other machines, through BullMQ and Redis. Functions do not travel: a worker finds the Work by the event's name.

@example
```
const executor = new QueueExecutor({connection, queue: 'orders'});
const receipt = await createBus({executor}).emitAsync('order:placed', order, {id: order.id});
```
*/
export class QueueExecutor implements WorkExecutor {
	readonly #options: QueueExecutorOptions;
	readonly #calls = new Set<Call>();
	/** Connects at the first use. */
	#producer: Producer | undefined;
	#closing: Promise<void> | undefined;

	constructor(options: QueueExecutorOptions) {
		checkAddress(options, {
			keep: rule('a whole number of milliseconds from 0 up', value => isCount(value, 0) && value !== Infinity),
			maxBytes: rule(aPositiveCount.expected, value => isCount(value, 1) && value !== Infinity),
			wait: aBoolean,
			logger: aLogger,
			concurrency: forWorkers,
			retry: forWorkers,
			retryDelay: forWorkers,
			timeout: forWorkers,
		});
		this.#options = {...options};
	}

	/** Queues the Work of `options.event`, and resolves with `{id}` once Redis has the job. */
	submit<const Definition extends WorkDefinition>(work: Definition, input: unknown, options: QueueSubmitOptions & {readonly wait: false}): Promise<{id: string}>;
	/** Queues the Work of `options.event`, and settles as it does on a worker. */
	submit<const Definition extends WorkDefinition>(work: Definition, input: unknown, options: QueueSubmitOptions): Promise<OutputOf<Definition>>;
	async submit(work: WorkDefinition, input: unknown, options: QueueSubmitOptions = {}): Promise<Untyped> {
		checkWork(work);
		checkOptions(options, {...runRules, wait: aBoolean});
		check('event', options.event, aJobEvent);

		const {maxBytes = 8 * 1024 * 1024, wait = true} = this.#options;
		const key = generateId();
		const {id = key, priority = 0} = options;
		const event = options.event as string;
		const record: JobRecord = {format: formatVersion, key, event, id, maxBytes, input: encode('input', input, maxBytes)};

		return this.#call({event, id, options, waits: options.wait ?? wait, submits: true}, (producer, jobId, isWanted) => producer.add(jobId, record, priority, id !== key, isWanted));
	}

	/** Waits for the result of a job that any process submitted. Giving up on it leaves the job alone. */
	async result<Result = Untyped>(event: string, id: string, options: CancelOptions = {}): Promise<Result> {
		check('event', event, aJobEvent);
		check('id', id, aString);
		checkOptions(options, cancelRules);
		return this.#call({event, id, options, waits: true, submits: false}, (producer, jobId, isWanted) => producer.find(jobId, isWanted)) as Promise<Result>;
	}

	/** Rejects everyone who waits, and closes the connections. Jobs that were queued still run. */
	close(): Promise<void> {
		return this.#closing ??= this.#close();
	}

	/** The same as `close()`, for `await using`. */
	[Symbol.asyncDispose](): Promise<void> {
		return this.close();
	}

	#call(spec: Omit<CallSpec, 'reach' | 'connectTimeout'>, reach: (producer: Producer, ...parameters: Parameters<CallSpec['reach']>) => ReturnType<CallSpec['reach']>): Promise<unknown> {
		if (this.#closing !== undefined) {
			throw closedError();
		}

		const {keep = 3_600_000, logger = console, connectTimeout = defaultConnectTimeout} = this.#options;
		const producer = this.#producer ??= new Producer(this.#options, keep, logger);
		const call = new Call(producer, {...spec, connectTimeout, reach: (jobId, isWanted) => reach(producer, jobId, isWanted)});
		this.#calls.add(call);
		void call.done.then(() => this.#calls.delete(call));
		return call.promise;
	}

	async #close(): Promise<void> {
		const calls = [...this.#calls];
		for (const call of calls) {
			call.reject(closedError());
		}

		// An abort just before closing should still reach Redis.
		if (this.#producer?.connection.isReady) {
			await race(Promise.all(calls.map(call => call.done)), {timeout: this.#options.connectTimeout ?? defaultConnectTimeout}, noop).catch(noop);
		}

		await this.#producer?.close();
	}
}
