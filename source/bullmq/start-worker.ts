import {aName, anObject, check, checkOptions, rule} from '../common/arguments.js';
import {aBus, readWorkerOptions, recoveryRules, type WorkSource} from '../queue/options.js';
import {startWorkerOn} from '../queue/start-worker.js';
import {triesToUndo} from '../queue/worker/deaths.js';
import type {QueueWorker} from '../queue/worker/queue-worker.js';
import {type BullOptions, RedisWorkerStore} from '../redis/worker-store.js';
import {addressRules, defaultPrefix, readConnection, type StartWorkerOptions} from './options.js';

const bullRules = {
	...recoveryRules,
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
	const address = readConnection(options);
	const settings = readWorkerOptions(options, {...addressRules, workerOptions: anObject});
	checkOptions(options.workerOptions, bullRules, '`workerOptions`');

	const given: BullOptions = Object.fromEntries(
		Object.entries(options.workerOptions ?? {}).filter(([, value]) => value !== undefined),
	);
	const inherited = {...settings, ...given};
	const {
		lockDuration = inherited.lockDuration,
		stalledInterval = inherited.stalledInterval,
		maxStalledCount = inherited.maxStalledCount,
	} = options;
	const {prefix = given.prefix ?? defaultPrefix, concurrency = Math.ceil(given.concurrency ?? 1)} = options;

	// BullMQ fails a job that stalled too often without undoing it, so it gets a higher limit than ours.
	const stallLimit = Math.min(maxStalledCount + triesToUndo, Number.MAX_SAFE_INTEGER);
	const bullOptions = {...given, lockDuration, stalledInterval, maxStalledCount: stallLimit};
	return startWorkerOn(
		bus,
		{...settings, concurrency, lockDuration, maxStalledCount},
		() => new RedisWorkerStore({...settings, address, prefix}, bullOptions),
	);
}
