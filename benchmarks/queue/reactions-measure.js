// Prints the events a second, from the first emit until a worker process has run the last job that follows from them.
import assert from 'node:assert/strict';
import {fork} from 'node:child_process';
import {once} from 'node:events';
import {Queue} from 'bullmq';
import {ChainEventEmitter} from 'chainbus';
import {QueueExecutor, startWorker} from 'chainbus/bullmq';
import {createRedisServer} from '../../examples/services/redis-server.js';
import {createBus, subscriberNames, subscribeToOthers} from './reactions-bus.js';

const config = JSON.parse(process.argv[2]);
const {isBare, hasWork, fanOut = 0, keys, stuck = 0, strangers = 0, total} = config;
const redis = await createRedisServer([]);
const address = {connection: redis.connection, queue: 'bench'};

async function inFlight(count, action) {
	let next = 0;
	await Promise.all(
		Array.from({length: 100}, async () => {
			while (next < count) {
				await action(++next);
			}
		}),
	);
}

function bare() {
	const jobs = new Queue(address.queue, address);
	const opts = {removeOnComplete: {age: 3600}};
	return {
		emit: data =>
			hasWork ? jobs.add('create', data, opts) : jobs.addBulk(subscriberNames.map(name => ({name, data, opts}))),
		close: () => jobs.close(),
	};
}

async function ours() {
	const executor = new QueueExecutor(address);
	const bus = createBus(config, {executor});
	if (strangers > 0) {
		const other = new ChainEventEmitter();
		subscribeToOthers(other, strangers);
		await (await startWorker(other, {...address, queue: 'other', from: [address.queue]})).close();
		assert.equal((await executor.subscribers()).length, strangers);
	}

	await inFlight(stuck && stuck + 1, () => bus.enqueue('stuck'));
	return {
		emit: data => (hasWork ? bus.enqueue('user:signup', data) : bus.emitAsync('user:signup', data)),
		close: () => executor.close(),
	};
}

let worker;
try {
	await redis.start();
	worker = fork(new URL('reactions-worker.js', import.meta.url), [JSON.stringify({...config, ...address})]);
	await once(worker, 'message');
	const {emit, close} = isBare ? bare() : await ours();
	const jobsPerEvent = fanOut + (hasWork ? 1 : 0);

	// Keys are drawn at random, and the same in every run, so that some jobs find theirs taken.
	let seed = 1;
	const nextKey = () => (seed = (seed * 48_271) % 2_147_483_647) % (keys ?? 1000);

	const run = async count => {
		worker.send(count * jobsPerEvent);
		await once(worker, 'message');
		const started = performance.now();
		const [[sum]] = await Promise.all([
			once(worker, 'message'),
			inFlight(count, number => emit({number, key: nextKey()})),
		]);
		assert.equal(sum, (jobsPerEvent * count * (count + 1)) / 2);
		return (count * 1000) / (performance.now() - started);
	};

	await run(Math.ceil(total / 4));
	console.log(JSON.stringify({perSecond: await run(total)}));
	await close();
} finally {
	worker?.kill('SIGKILL');
	await redis.dispose();
}
