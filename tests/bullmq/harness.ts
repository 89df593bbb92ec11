import {fork} from 'node:child_process';
import {once} from 'node:events';
import ava from 'ava';
import {QueueExecutor} from 'chainbus/bullmq';
import {Redis} from 'ioredis';
import {createRedisServer} from '../../examples/services/redis-server.js';
import {recordingLogger, until} from '../helpers/index.js';
import {canTest} from '../helpers/stores.js';
import {sharedLog} from '../suite/harness/shared-log.js';
import {createBus} from './bus.js';

export const test = canTest('redis') ? ava.serial : ava.serial.skip;

export {until};

/** A Redis, and the means to start producers and worker processes on it. All is stopped when the test ends. */
export async function cluster(t, {settings, down = false} = {}) {
	const redis = await createRedisServer(settings);
	const {directory, forTest} = sharedLog(t);
	const address = {connection: redis.connection, queue: 'test'};
	const cleanups = [];
	t.teardown(async () => {
		await Promise.all(cleanups.map(cleanup => cleanup()));
		await redis.dispose();
	});

	if (!down) {
		await redis.start();
	}

	return {
		redis,
		address,
		...forTest,
		client() {
			const client = new Redis({...redis.connection}).on('error', () => {});
			cleanups.push(() => client.disconnect());
			return client;
		},
		producer(options = {}) {
			const {logger, errors} = recordingLogger();
			const executor = new QueueExecutor({...address, logger, ...options});
			cleanups.push(() => executor.close());
			return {executor, errors, bus: createBus({executor, logger})};
		},
		async worker({variant, workerOptions, ...options} = {}) {
			const config = {
				directory,
				variant,
				options: {
					...address,
					concurrency: 10,
					workerOptions: {lockDuration: 1000, stalledInterval: 200, ...workerOptions},
					...options,
				},
			};
			const child = fork(new URL('worker-process.ts', import.meta.url), [JSON.stringify(config)], {
				execArgv: ['--import=tsx'],
			});
			const exit = once(child, 'exit');
			const kill = () => {
				child.kill('SIGKILL');
				return exit;
			};

			cleanups.push(kill);
			await once(child, 'message');
			return {
				kill,
				exit,
				signal: name => child.kill(name),
				/** Gives the exit code of a process that was told to close its worker, and nothing else. */
				async close() {
					child.send('close');
					return (await exit)[0];
				},
			};
		},
	};
}
