import type {WorkerOptions} from 'bullmq';
import type {Cluster, Redis, RedisOptions} from 'ioredis';
import type {ChainEventEmitter} from '../bus/chain-event-emitter.js';
import {aDelay, aName, anObject, check, checkOptions, hasMethods, quote, rule, type Rule} from '../common/arguments.js';
import type {Logger} from '../common/logger.js';
import {warnOfNearMisses} from '../common/near-miss.js';
import type {Limits} from '../executor/admission/limits.js';
import type {StepDefaults} from '../executor/running/settings.js';
import type {SubmitOptions} from '../executor/contract/work-executor.js';
import {readAddress} from '../redis/address.js';
import type {LinkOptions} from '../redis/queue-link.js';

/** Which queue to use. Both sides give the same. */
export type QueueAddress = {
	/** A `redis://` or `rediss://` URL, ioredis options, which may name Sentinels, or an ioredis client or `Cluster` whose settings are copied and which is left alone. */
	readonly connection: string | URL | (RedisOptions & {readonly url?: string | URL}) | Redis | Cluster;
	/** The queue's name, without a colon. */
	readonly queue: string;
	/**
	What the queue's keys in Redis begin with.

	@defaultValue 'bull'
	*/
	readonly prefix?: string | undefined;
	/**
	How many milliseconds to wait for a Redis that cannot be reached, or that refuses writes for the moment.

	@defaultValue 5000
	*/
	readonly connectTimeout?: number | undefined;
};

/** Options of a `QueueExecutor`. */
export type QueueExecutorOptions = QueueAddress & {
	/**
	How many milliseconds a job is kept after it succeeds. Until then its event and id give its result and do not run again.

	@defaultValue One hour.
	*/
	readonly keep?: number | undefined;
	/**
	The most bytes that the input, and each step's output, may take when serialized.

	@defaultValue 8 MiB.
	*/
	readonly maxBytes?: number | undefined;
	/**
	With `false`, submissions resolve with `{id}` once Redis has the job.

	@defaultValue true
	*/
	readonly wait?: boolean | undefined;
	/**
	Gets the failures that have no caller, such as a cancellation that could not be sent.

	@defaultValue console
	*/
	readonly logger?: Logger | undefined;
};

/** Options of one submission to a queue. */
export type QueueSubmitOptions = SubmitOptions & {
	/**
	With `false`, resolves with `{id}` once Redis has the job.

	@defaultValue The executor's.
	*/
	readonly wait?: boolean | undefined;
};

/** Options of `startWorker`. */
export type StartWorkerOptions = QueueAddress
	& StepDefaults & {
		/**
	The most jobs that this worker runs at one time.

	@defaultValue 1
	*/
		readonly concurrency?: number | undefined;
		/** The queues of other services, on the same Redis and prefix, whose exposed events this bus's subscribers are to get. */
		readonly from?: readonly string[] | undefined;
		/**
	BullMQ's own worker options. `removeOnComplete` and `removeOnFail` are refused: the executor's `keep` decides.

	@defaultValue `{lockDuration: 10_000, stalledInterval: 2000, maxStalledCount: 10}`
	*/
		readonly workerOptions?: Partial<Omit<WorkerOptions, 'connection'>> | undefined;
	};

/** Options of `worker.close`. */
export type CloseOptions = {
	/**
	After how many milliseconds the jobs in hand go back to the queue, not undone and with no stall counted.

	@defaultValue They are finished, however long that takes.
	*/
	readonly timeout?: number | undefined;
};

/** Limits for all workers of a queue together. */
export type QueueLimits = Omit<Limits, 'maxQueued'>;

/** What the queue needs of a bus. */
export type WorkSource = Pick<ChainEventEmitter, 'getWork'>;

/** @internal */
export const aBus = rule('a ChainEventEmitter', value => hasMethods(value, 'getWork'));

/** @internal */
export const aKeyPart = rule(
	'a non-empty string without a colon',
	value => typeof value === 'string' && value !== '' && !value.includes(':'),
);

/**
Checks the options that both sides have, and others by `rules`, without connecting.

@internal
*/
export function readQueueOptions(
	options: QueueAddress & {readonly logger?: Logger | undefined},
	rules: Record<string, Rule>,
): LinkOptions {
	check('options', options, anObject);
	const address = readAddress(options.connection);
	check('queue', options.queue, aKeyPart);
	checkOptions(options, {prefix: aName, connectTimeout: aDelay, ...rules});

	const {queue, prefix = 'bull', connectTimeout = 5000, logger = console} = options;
	warnOfNearMisses(
		logger,
		options,
		new Set(['connection', 'queue', 'prefix', 'connectTimeout', ...Object.keys(rules)]),
		() => `the setup of queue ${quote(queue)}`,
	);
	return {address, queue, prefix, connectTimeout, logger};
}
