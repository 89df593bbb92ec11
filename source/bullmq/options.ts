import type {WorkerOptions} from 'bullmq';
import type {Cluster, Redis, RedisOptions} from 'ioredis';
import {aName, anObject, check} from '../common/arguments.js';
import type {CommonExecutorOptions, CommonQueueOptions, CommonWorkerOptions} from '../queue/options.js';
import {type Address, readAddress} from '../redis/address.js';

/** Which queue to use. Both sides give the same. */
export type QueueAddress = CommonQueueOptions & {
	/**
	A `redis://` or `rediss://` URL, ioredis options, which may name Sentinels, or an ioredis client or `Cluster` whose
	settings are copied and which is left alone.
	*/
	readonly connection: string | URL | (RedisOptions & {readonly url?: string | URL}) | Redis | Cluster;
	/**
	What the queue's keys in Redis begin with. Services that exchange events have the same.

	@defaultValue 'bull'
	*/
	readonly prefix?: string | undefined;
};

/** Options of a `QueueExecutor`. */
export type QueueExecutorOptions = QueueAddress & CommonExecutorOptions;

/** What only a worker on Redis has. */
type BullWorkerOptions = {
	/**
	BullMQ's own worker options. `removeOnComplete` and `removeOnFail` are refused: the executor's `keep` decides.
	Where `startWorker` has an option of the same name, that wins.
	*/
	readonly workerOptions?: Partial<Omit<WorkerOptions, 'connection'>> | undefined;
};

/** Options of `startWorker`. */
export type StartWorkerOptions = QueueAddress & CommonWorkerOptions & BullWorkerOptions;

/** @internal */
export const defaultPrefix = 'bull';

/** @internal */
export const addressRules = {prefix: aName};

/** @internal */
export function readConnection(options: QueueAddress): Address {
	check('options', options, anObject);
	return readAddress(options.connection);
}
