// Runs real jobs through the packed package, on the lowest pg and better-sqlite3 that its peer ranges allow.
import assert from 'node:assert/strict';
import path from 'node:path';
import {startPostgres} from '../tests/postgres/servers/postgres.js';
import {createConsumer, lowestPeer} from './consumer.js';

const program = `
import assert from 'node:assert/strict';
import Database from 'better-sqlite3';
import {ChainEventEmitter} from 'chainbus';
import * as postgres from 'chainbus/postgres';
import * as sqlite from 'chainbus/sqlite';
import pg from 'pg';

setTimeout(() => assert.fail('The jobs did not end, or something keeps the process alive'), 60_000).unref();

const [url, file] = process.argv.slice(2);
const logged = [];
const logger = {error: (...parts) => logged.push(parts), warn: (...parts) => logged.push(parts)};
const pool = new pg.Pool({connectionString: url, types: {getTypeParser: () => () => 'theirs'}});
const places = {url: [postgres, url], pool: [postgres, pool], database: [sqlite, new Database(file)], path: [sqlite, file]};

for (const [queue, [{QueueExecutor, startWorker}, connection]] of Object.entries(places)) {
	const calls = [];
	const executor = new QueueExecutor({connection, queue, logger});
	const bus = new ChainEventEmitter({executor, logger});
	const hold = {name: 'hold', func: seats => (calls.push('hold ' + seats), seats), undo: seats => calls.push('free ' + seats)};
	const pay = {name: 'pay', func: seats => (seats > 9 ? Promise.reject(new RangeError('declined')) : seats * 10n)};
	bus.work('book', [hold, pay], {key: () => 'hall'});
	const worker = await startWorker(bus, {connection, queue, logger});

	assert.equal(await bus.emitAsync('book', 2n), 20n);
	await assert.rejects(bus.emitAsync('book', 10n), new RangeError('declined'));
	assert.deepEqual(calls, ['hold 2', 'hold 10', 'free 10']);

	await bus.enqueue('book', 3n, {id: 'tomorrow', delay: 86_400_000});
	assert.deepEqual((await executor.jobs({status: 'delayed'})).jobs.map(({id}) => id), ['tomorrow']);

	// It holds the key, which the ticks need.
	assert.equal(await bus.cancel('book', 'tomorrow'), true);
	await executor.schedule('book', {id: 'often', cron: '* * * * * *', data: 1n});
	while (!calls.includes('hold 1')) {
		await new Promise(resolve => setTimeout(resolve, 50));
	}

	await Promise.all([worker.close(), executor.close()]);
}

assert.deepEqual(logged, []);`;

// Where better-sqlite3 has to be compiled, that takes a fraction of the time without optimizing.
Object.assign(process.env, {CFLAGS: '-O0', CXXFLAGS: '-O0'});

const peers = ['pg', 'better-sqlite3'].map(name => `${name}@${lowestPeer(name)}`);
const consumer = createConsumer();
consumer.install(consumer.pack(), ...peers, '--save-exact');
consumer.write('jobs.js', program);

const server = await startPostgres();
try {
	assert.equal(consumer.node('jobs.js', server.url, path.join(consumer.directory, 'jobs.db')), '');
} finally {
	await server.dispose();
}

console.log(`With ${peers.join(' and ')}: jobs succeed, are undone, wait for their time and tick`);
