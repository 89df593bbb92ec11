import * as bullmq from 'chainbus/bullmq';
import {hasRedisServer, howToGetRedis} from '../../../examples/workers/redis-server.js';
import {startRedis} from '../../bullmq/servers/index.js';

/**
The stores that the suite runs on. No other file of the suite knows one of them.

- `entry` is the store's entry point, with its `QueueExecutor` and `startWorker`.
- `missing` says what this machine lacks to start it. Its tests are then skipped, or fail if it `isRequired`.
- `start()` starts a server, which the tests of one file share. Its `newPlace()` gives the options of an executor or a
  worker for a place where no other test has queues. They have to survive JSON, to reach a worker's process. Its
  `keepsKeys(address)` tells whether a queue still has anything stored for the order of a key.
- `workerOptions(options)` puts `lockDuration`, `stalledInterval` and `maxStalledCount` where `startWorker` takes them, and
  `pollInterval`: the milliseconds after which an idle worker looks for jobs although nothing has woken it.
- `wake(executor)` makes idle workers look for what is due, after a test has moved the clock.
*/
export const stores = [
	{
		name: 'Redis',
		entry: bullmq,
		missing: hasRedisServer() ? undefined : howToGetRedis,
		isRequired: Boolean(process.env.REQUIRE_REDIS),
		async start() {
			const server = await startRedis();
			let places = 0;
			return {
				newPlace: () => ({connection: server.connection, prefix: `place-${++places}`}),
				async keepsKeys({prefix, queue}) {
					const lines = await server.call('KEYS', `${prefix}:*chainbus:*line*`);
					return lines.length > 0 || (await server.call('ZCARD', `${prefix}:${queue}:waiting-children`)) > 0;
				},
				dispose: () => server.dispose(),
			};
		},
		workerOptions({lockDuration, stalledInterval, maxStalledCount, pollInterval, workerOptions, ...options}) {
			const drainDelay = pollInterval === undefined ? undefined : pollInterval / 1000;
			return {
				...options,
				workerOptions: {lockDuration, stalledInterval, maxStalledCount, drainDelay, ...workerOptions},
			};
		},
		// This lifts the queue's limits too, so a test that has set some sets them again instead of moving the clock.
		wake: executor => executor.setLimits({}),
	},
];
