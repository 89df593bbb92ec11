import {childEmitterOf} from '../bus/work/remote.js';
import {aCount, aName, anObject, check, checkOptions, isCount, maxDelay, rule} from '../common/arguments.js';
import {aLogger} from '../common/logger.js';
import {defaultableRules} from '../executor/definition/check-work.js';
import {aBus, aKeyPart, readQueueOptions, type StartWorkerOptions, type WorkSource} from '../queue/options.js';
import {type BullOptions, RedisWorkerStore} from '../redis/worker-store.js';
import {WorkFinder} from '../queue/work-finder.js';
import {triesToUndo} from '../queue/worker/deaths.js';
import {QueueWorker} from '../queue/worker/queue-worker.js';

const aConcurrency = rule('an integer from 1 up', value => isCount(value, 1) && value !== Infinity);
const aDuration = rule(
	`a whole number of milliseconds from 1 to ${maxDelay}`,
	value => isCount(value, 1) && (value as number) <= maxDelay,
);
const bullRules = {
	maxStalledCount: aCount,
	lockDuration: aDuration,
	stalledInterval: aDuration,
	prefix: aName,
	concurrency: rule('a finite number from 1 up', value => Number.isFinite(value) && (value as number) >= 1),
	removeOnComplete: rule('left out: give `keep` to the QueueExecutor', () => false),
	removeOnFail: rule('left out: a failed job is kept for a week, or until `executor.remove(event, id)`', () => false),
};

/**
Runs the Work of a bus's events and subscribers as jobs come from `QueueExecutor`s. Handlers do not run here.
While Redis is down, full or read-only it tells the logger and keeps trying, also at the start.
It rejects if no retry can help: Redis refuses its credentials, its database or its commands.
With `from` it also rejects if it cannot register its subscribers, as they would miss events.

@example
```
const worker = await startWorker(createBus(), {connection, queue: 'orders', concurrency: 50});
```
*/
export async function startWorker(bus: WorkSource, options: StartWorkerOptions): Promise<QueueWorker> {
	check('bus', bus, aBus);
	const otherQueues = rule(
		'a list of the names of other queues',
		value => Array.isArray(value) && value.every(name => aKeyPart.test(name) && name !== options.queue),
	);
	const link = readQueueOptions(options, {
		...defaultableRules,
		from: otherQueues,
		logger: aLogger,
		workerOptions: anObject,
		concurrency: aConcurrency,
	});
	checkOptions(options.workerOptions, bullRules, '`workerOptions`');

	// A dead worker's jobs are taken up in about 12 seconds, not BullMQ's 60, and a second death does not fail them.
	const given: BullOptions = Object.fromEntries(
		Object.entries(options.workerOptions ?? {}).filter(([, value]) => value !== undefined),
	);
	const {lockDuration = 10_000, stalledInterval = 2000, maxStalledCount = 10} = given;
	const {
		retry,
		retryDelay,
		timeout,
		prefix = given.prefix ?? link.prefix,
		concurrency = Math.ceil(given.concurrency ?? 1),
	} = options;

	// BullMQ fails a job that stalled too often without undoing it, so it gets a higher limit than ours.
	const store = new RedisWorkerStore(
		{...link, prefix},
		{
			...given,
			lockDuration,
			stalledInterval,
			maxStalledCount: Math.min(maxStalledCount + triesToUndo, Number.MAX_SAFE_INTEGER),
		},
	);
	const works = new WorkFinder(bus);
	try {
		await store.start(() => works.offers());
		if (options.from?.length) {
			await store.subscribe([...new Set(options.from)], () => works.subscriptions());
		}
	} catch (error) {
		await store.close();
		throw error;
	}

	const settings = {retry, retryDelay, timeout, logger: link.logger, monitor: undefined};
	return new QueueWorker({
		store,
		settings,
		bus: childEmitterOf(bus),
		concurrency,
		maxStalledCount,
		lockDuration,
		connectTimeout: link.connectTimeout,
		works,
		queue: link.queue,
	});
}
