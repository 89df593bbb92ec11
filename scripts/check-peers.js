// Runs real jobs through the packed package, on the lowest bullmq and ioredis that its peer ranges allow.
// Arguments such as `ioredis@5.2.0` try other versions, whatever the ranges say.
import assert from 'node:assert/strict';
import {readFileSync} from 'node:fs';
import path from 'node:path';
import {createRedisServer, hasRedisServer, howToGetRedis} from '../examples/services/redis-server.js';
import {createConsumer, lowestPeer} from './consumer.js';

const program = `
import assert from 'node:assert/strict';
import {ChainEventEmitter} from 'chainbus';
import {QueueExecutor, startWorker} from 'chainbus/bullmq';
import {Redis} from 'ioredis';

setTimeout(() => assert.fail('The jobs did not end, or something keeps the process alive'), 60_000).unref();

const {host, port} = JSON.parse(process.argv[2]);
const client = new Redis({host, port});
const logged = [];
const logger = {error: (...parts) => logged.push(parts), warn: (...parts) => logged.push(parts)};

for (const [queue, connection] of Object.entries({options: {host, port}, url: 'redis://' + host + ':' + port, client})) {
	const calls = [];
	const createBus = executor => {
		const bus = new ChainEventEmitter({executor, logger});
		bus.work('order', [
			{name: 'reserve', func: ({item}) => (calls.push('reserve ' + item), {item}), undo: ({item}) => calls.push('release ' + item)},
			{name: 'charge', retry: 1, func({item}) {
				calls.push('charge ' + item);
				if (item === 'gold') {
					throw new RangeError('declined');
				}

				return {paid: item, on: new Date(0)};
			}},
		]);
		return bus;
	};

	const worker = await startWorker(createBus(), {connection, queue, logger});
	const executor = new QueueExecutor({connection, queue, logger});
	const bus = createBus(executor);
	const receipt = {paid: 'tea', on: new Date(0)};
	assert.deepEqual(await bus.emitAsync('order', {item: 'tea'}, {id: 'first'}), receipt);
	await assert.rejects(bus.emitAsync('order', {item: 'gold'}), new RangeError('declined'));
	assert.deepEqual(await executor.result('order', 'first'), receipt);
	assert.deepEqual(calls, ['reserve tea', 'charge tea', 'reserve gold', 'charge gold', 'charge gold', 'release gold']);

	await bus.enqueue('order', {item: 'cake'}, {id: 'tomorrow', delay: 86_400_000});
	await executor.schedule('order', {id: 'often', cron: '* * * * * *', data: {item: 'milk'}});
	while (calls.filter(call => call === 'charge milk').length < 2) {
		await new Promise(resolve => setTimeout(resolve, 50));
	}

	assert.equal((await executor.job('order', 'tomorrow')).status, 'delayed');
	await Promise.all([worker.close(), executor.close()]);
}

// Only the probe of an untested BullMQ sends XRANGE.
const wasProbed = (await client.info('commandstats')).includes('cmdstat_xrange:');
client.disconnect();
assert.deepEqual(logged, []);
console.log(wasProbed ? 'probed' : 'trusted');`;

const readManifest = directory => JSON.parse(readFileSync(path.join(directory, 'package.json'), 'utf8'));

assert.ok(hasRedisServer(), howToGetRedis);

const versions = {bullmq: lowestPeer('bullmq'), ioredis: lowestPeer('ioredis')};
const overrides = process.argv.slice(2);
for (const override of overrides) {
	const [, name, version] =
		/^(bullmq|ioredis)@(\d+\.\d+\.\d+)$/.exec(override)
		?? assert.fail(`Expected an argument such as bullmq@6.7.0 or ioredis@5.2.0, got ${override}`);
	versions[name] = version;
}

const peers = Object.entries(versions).map(([name, version]) => `${name}@${version}`);
const consumer = createConsumer();
consumer.install(consumer.pack(), ...peers, '--save-exact', ...(overrides.length > 0 ? ['--legacy-peer-deps'] : []));
for (const [name, version] of Object.entries(versions)) {
	assert.equal(readManifest(path.join(consumer.directory, 'node_modules', name)).version, version);
}

async function runJobs() {
	const redis = await createRedisServer();
	try {
		await redis.start();
		return consumer.node('jobs.js', JSON.stringify(redis.connection)).trim();
	} finally {
		await redis.dispose();
	}
}

consumer.write('jobs.js', program);
const outcome = await runJobs();
if (overrides.length === 0) {
	assert.equal(
		outcome,
		'trusted',
		'Expected source/redis/bullmq-versions.ts to list the lowest bullmq, with its digest',
	);

	// A version is trusted because it passes the probe, which it is given here under another number.
	const versionFile = 'node_modules/bullmq/dist/cjs/version.js';
	const code = readFileSync(path.join(consumer.directory, versionFile), 'utf8');
	consumer.write(versionFile, code.replace(versions.bullmq, `${versions.bullmq}-renamed`));
	assert.equal(await runJobs(), 'probed');
}

console.log(`With ${peers.join(' and ')}: jobs succeed, are undone, wait for their time and tick (${outcome})`);
