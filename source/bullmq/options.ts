import type {WorkerOptions} from 'bullmq';
import type {Redis, RedisOptions} from 'ioredis';
import {aDelay, anObject, check, checkOptions, isObject, rule, type Rule} from '../common/arguments.js';
import type {Logger} from '../common/logger.js';
import type {StepDefaults} from '../executor/settings.js';
import type {SubmitOptions} from '../executor/work-executor.js';

/** Which queue to use. Both sides give the same. */
export type QueueAddress = {
	/** A `redis://` or `rediss://` URL, ioredis options, or an ioredis client whose settings are copied and which is left alone. */
	readonly connection: string | (RedisOptions & {readonly url?: string}) | Redis;
	/** The queue's name, without a colon. */
	readonly queue: string;
	/**
	What the queue's keys in Redis begin with.

	@defaultValue 'bull'
	*/
	readonly prefix?: string | undefined;
	/**
	How many milliseconds to wait for a Redis that cannot be reached.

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
export type StartWorkerOptions = QueueAddress & StepDefaults & {
	/**
	The most jobs that this worker runs at one time.

	@defaultValue 1
	*/
	readonly concurrency?: number | undefined;
	/**
	BullMQ's own worker options.

	@defaultValue `{lockDuration: 10_000, stalledInterval: 2000, maxStalledCount: 10}`
	*/
	readonly workerOptions?: Partial<Omit<WorkerOptions, 'connection'>> | undefined;
};

const aKeyPart = rule('a non-empty string without a colon', value => typeof value === 'string' && value !== '' && !value.includes(':'));

/** @internal */
export function checkAddress(options: QueueAddress, rules: Record<string, Rule>): void {
	check('options', options, anObject);
	const {connection} = options;

	// What came is not shown for a string, which may hold a password.
	const url = isObject(connection) ? (connection as {url?: unknown}).url : connection;
	if (typeof url === 'string' && !(/^rediss?:\/\//.test(url) && URL.canParse(url))) {
		throw new TypeError('Expected `connection` to be a redis:// or rediss:// URL, got another string');
	}

	check('connection', connection, rule('a URL, ioredis options or an ioredis client for one server', value => typeof value === 'string' || (anObject.test(value) && !(value as {isCluster?: boolean}).isCluster)));
	check('queue', options.queue, aKeyPart);
	checkOptions(options, {prefix: rule('a non-empty string', value => typeof value === 'string' && value !== ''), connectTimeout: aDelay, ...rules});

	const settings = (connection as {options?: RedisOptions}).options ?? connection as RedisOptions;
	check('connection.keyPrefix', settings.keyPrefix, rule('left out: use the `prefix` option', value => !value));
}
