import type {ChainEventEmitter} from '../../bus/chain-event-emitter.js';
import {childEmitterOf} from '../../bus/work/remote.js';
import {aCount, aName, anObject, check, checkOptions, isCount, maxDelay, rule} from '../../common/arguments.js';
import {aLogger} from '../../common/logger.js';
import {defaultableRules} from '../../executor/check-work.js';
import {aBus, readQueueOptions, type StartWorkerOptions, type WorkSource} from '../options.js';
import {type BullOptions, RedisWorkerStore} from '../redis/worker-store.js';
import {triesToUndo} from './job-run.js';
import {QueueWorker} from './queue-worker.js';

const aConcurrency = rule('an integer from 1 up', value => isCount(value, 1) && value !== Infinity);
const aDuration = rule(`a whole number of milliseconds from 1 to ${maxDelay}`, value => isCount(value, 1) && value as number <= maxDelay);
const bullRules = {
	maxStalledCount: aCount,
	lockDuration: aDuration,
	stalledInterval: aDuration,
	prefix: aName,
	concurrency: rule('a finite number from 1 up', value => Number.isFinite(value) && value as number >= 1),
	removeOnComplete: rule('left out: give `keep` to the QueueExecutor', () => false),
	removeOnFail: rule('left out: a failed job is kept for a week, or until `executor.remove(event, id)`', () => false),
};

/** A stand-in for a bus may be unable to list its events, and then offers none to other workers. */
function eventsOf(bus: WorkSource): string[] {
	const names = (bus as Partial<ChainEventEmitter>).eventNames?.() ?? [];
	return names.filter((name): name is string => typeof name === 'string' && bus.getWork(name) !== undefined);
}

/**
Runs the Work of a bus's events as jobs come from `QueueExecutor`s. Handlers do not run here.
While Redis is down, full or read-only it tells the logger and keeps trying, also at the start.
It rejects if no retry can help: Redis refuses its credentials, its database or its commands.

@example
```
const worker = await startWorker(createBus(), {connection, queue: 'orders', concurrency: 50});
```
*/
export async function startWorker(bus: WorkSource, options: StartWorkerOptions): Promise<QueueWorker> {
	check('bus', bus, aBus);
	const link = readQueueOptions(options, {...defaultableRules, logger: aLogger, workerOptions: anObject, concurrency: aConcurrency});
	checkOptions(options.workerOptions, bullRules, '`workerOptions`');

	// A dead worker's jobs are taken up in about 12 seconds, not BullMQ's 60, and a second death does not fail them.
	const given: BullOptions = Object.fromEntries(Object.entries(options.workerOptions ?? {}).filter(([, value]) => value !== undefined));
	const {lockDuration = 10_000, stalledInterval = 2000, maxStalledCount = 10} = given;
	const {retry, retryDelay, timeout, prefix = given.prefix ?? link.prefix, concurrency = Math.ceil(given.concurrency ?? 1)} = options;

	// BullMQ fails a job that stalled too often without undoing it, so it gets a higher limit than ours.
	const store = new RedisWorkerStore({...link, prefix}, {...given, lockDuration, stalledInterval, maxStalledCount: Math.min(maxStalledCount + triesToUndo, Number.MAX_SAFE_INTEGER)});
	try {
		await store.start(() => eventsOf(bus));
	} catch (error) {
		await store.close();
		throw error;
	}

	const settings = {retry, retryDelay, timeout, logger: link.logger, monitor: undefined};
	return new QueueWorker({store, settings, bus: childEmitterOf(bus), concurrency, maxStalledCount, lockDuration, connectTimeout: link.connectTimeout, findWork: event => bus.getWork(event)});
}
