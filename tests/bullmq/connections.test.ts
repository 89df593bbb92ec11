import ava from 'ava';
import {Queue, setDefaultBackendFactory} from 'bullmq';
import {ChainEventEmitter} from 'chainbus';
import {QueueExecutor, startWorker} from 'chainbus/bullmq';
import {Cluster} from 'ioredis';
import {recordingLogger, rejection} from '../helpers/index.js';
import {test, until} from './harness.js';
import {local, shop, statusIs} from './local.js';
import {startCluster, startSentinels} from './servers/index.js';
import {freePort} from './servers/redis.js';

// An executor connects at its first use, so none of these reaches any address.
ava('a connection that is not understood is a TypeError, which shows no password', t => {
	const nodeRedis = {options: {url: 'redis://:hunter2@cache'}, connect() {}, duplicate() {}, sendCommand() {}};
	const wrong = [
		[{url: undefined}, /an empty `url`/],
		[{host: '', password: 'hunter2'}, /an empty `host`/],
		[{url: 5}, /`connection.url`/],
		[{socket: {host: 'cache'}}, /unknown option `socket`/],
		[nodeRedis, /a client of another kind/],
		[Promise.resolve(), /a promise/],
		[[{host: 'cache'}], /an array/],
		[new URL('https://:hunter2@cache'), /another string/],
		['redis://', /without a host/],
		['redis://:hunter2@cache?keyPrefix=app', /`connection.keyPrefix`/],
		['redis://cache/orders', /`connection.db`/],
		[{host: 'cache', port: Number.NaN}, /`connection.port`/],
		[{sentinels: [], name: 'main'}, /`connection.sentinels`/],
		[{sentinels: [{host: 'cache'}]}, /`connection.name`/],
		[{sentinels: [{host: 'cache'}], name: 'main', role: 'slave'}, /`connection.role`/],
		[new Cluster([{host: 'cache'}], {lazyConnect: true, keyPrefix: 'app'}), /`connection.keyPrefix`/],
	];
	for (const [connection, message] of wrong) {
		t.notRegex(
			t.throws(() => new QueueExecutor({connection, queue: 'q'}), {instanceOf: TypeError, message}).message,
			/hunter2/,
		);
	}

	t.notThrows(() => new QueueExecutor({connection: {db: 1, tls: {}}, queue: 'q'}));
});

ava('an option that is nearly right gets a warning', t => {
	const {logger, warnings} = recordingLogger();
	void new QueueExecutor({connection: {path: '/nonexistent'}, queue: 'q', conectTimeout: 1, logger});
	t.regex(warnings.join(), /queue "q" has `conectTimeout`.*`connectTimeout`/);
});

ava('worker options that would have no effect are refused', async t => {
	for (const name of ['removeOnComplete', 'removeOnFail']) {
		const options = {connection: {path: '/nonexistent'}, queue: 'q', workerOptions: {[name]: {count: 0}}};
		await t.throwsAsync(startWorker(new ChainEventEmitter(), options), {
			instanceOf: TypeError,
			message: new RegExp(`\`${name}\` of \`workerOptions\` to be left out`),
		});
	}
});

test('a URL object works, with its database', async t => {
	const {producer, worker, server} = await local(t, shop().define);
	const url = new URL(`redis://127.0.0.1:${server.port}/3`);
	await worker({connection: {url}});
	t.is(await producer({connection: url}).bus.emitAsync('echo', 1), 1);
	t.deepEqual((await server.call('INFO', 'keyspace')).match(/db\d+/g), ['db3']);
});

test('a database that Redis refuses is an error on both sides, and nothing goes to another', async t => {
	const {producer, worker, server} = await local(t, shop().define);
	const connection = {...server.connection, db: 99};
	await t.throwsAsync(worker({connection}), {message: /DB index is out of range/});
	await t.throwsAsync(producer({connection, connectTimeout: 1000}).bus.emitAsync('echo', 1), {
		message: /DB index is out of range/,
	});
	t.is(await server.call('DBSIZE'), 0);
});

test("an application's default back end does not redirect the queue", async t => {
	setDefaultBackendFactory(() => {
		throw new Error('Redirected');
	});
	t.teardown(() => setDefaultBackendFactory());
	const {producer, worker} = await local(t, shop().define);
	await worker();
	t.is(await producer().bus.emitAsync('order'), 'shipped');
});

test("BullMQ's worker name, metrics and telemetry work", async t => {
	const {producer, worker, client} = await local(t, shop().define);
	const spans = [];
	const span = {setAttributes() {}, setSpanOnContext() {}, recordException() {}, addEvent() {}, end() {}};
	const telemetry = {
		tracer: {startSpan: name => spans.push(name) && span},
		contextManager: {active() {}, with: (context, run) => run(), getMetadata() {}},
	};
	await worker({workerOptions: {name: 'night-shift', metrics: {maxDataPoints: 10}, telemetry}});
	await producer().bus.emitAsync('echo', 1);
	const queue = new Queue('test', {connection: client()});
	t.regex((await queue.getWorkers())[0].rawname, /:w:night-shift$/);
	t.deepEqual([(await queue.getMetrics('completed')).meta.count, spans], [1, ['process test', 'complete test']]);
	await queue.close();
});

test('unreachable Sentinels and Cluster nodes are named', async t => {
	const nodes = [
		{host: '127.0.0.1', port: await freePort()},
		{host: '127.0.0.1', port: await freePort()},
	];
	const named = `at 127.0.0.1:${nodes[0].port}, 127.0.0.1:${nodes[1].port} is unreachable`;
	for (const [connection, start] of [
		[{name: 'main', sentinels: nodes}, 'Redis "main" of the Sentinels'],
		[new Cluster(nodes, {lazyConnect: true}), 'Redis Cluster'],
	]) {
		await using executor = new QueueExecutor({connection, queue: 'q', connectTimeout: 300});
		await t.throwsAsync(executor.jobs(), {code: 'REDIS_UNREACHABLE', message: new RegExp(`^${start} ${named}`)});
	}
});

test('no job that is accepted during or after a planned Sentinel failover is lost, and one in flight ships', async t => {
	const {define, effects, open, reached} = shop('charge');
	const group = await startSentinels();
	const {producer, worker} = await local(t, define, {server: group});
	const {bus, executor} = producer({connectTimeout: 30_000});
	await worker({workerOptions: {lockDuration: 60_000}});
	const order = bus.emitAsync('order');
	await reached('charge');

	let isOver = false;
	const failover = group.failover().then(() => (isOver = true));
	const accepted = [];
	for (let after = 0; after < 22; after += isOver ? 1 : 0) {
		accepted.push((await bus.emitAsync('echo', accepted.length, {wait: false})).id);
	}

	await failover;
	t.is(await group.master.call('ZCARD', 'bull:test:prioritized'), accepted.length);
	open('charge');
	t.deepEqual([await order, await executor.result('echo', accepted.at(-1))], ['shipped', accepted.length - 1]);
	t.deepEqual(effects, ['reserve', 'charge', 'ship', ...accepted.keys()]);
});

test('on a Cluster jobs run, fail, are aborted and operated, and survive a restart of their node', async t => {
	const {define, effects, broken, open, reached} = shop('charge');
	const nodes = await startCluster(['appendonly yes', 'appendfsync always']);
	const {producer, worker} = await local(t, define, {
		server: nodes,
		connection: new Cluster(nodes.seeds, {lazyConnect: true, scaleReads: 'all'}),
	});
	const {bus, executor} = producer({connectTimeout: 30_000});
	const {errors} = await worker({concurrency: 5, workerOptions: {lockDuration: 60_000}});
	t.deepEqual(await Promise.all(Array.from({length: 50}, (_, index) => bus.emitAsync('echo', index))), [
		...Array.from({length: 50}).keys(),
	]);
	t.deepEqual(errors, []);
	effects.length = 0;

	const controller = new AbortController();
	const aborted = rejection(bus.emitAsync('order', 1, {id: 'aborted', signal: controller.signal}));
	await reached('charge');
	controller.abort();
	await Promise.all([aborted, reached('release')]);

	const order = bus.emitAsync('order', 1, {id: 'x'});
	await reached('charge', 2);
	const node = await nodes.nodeOf('bull:{test}:meta');
	await node.stop();
	broken.add('ship');
	open('charge');
	await node.start();
	await t.throwsAsync(order, {message: 'ship is down'});
	broken.clear();
	await executor.setLimits({concurrency: 2});
	t.deepEqual(
		[await executor.retry('order', 'x'), await executor.result('order', 'x'), await executor.check(bus)],
		[true, 'shipped', []],
	);
	await statusIs(executor, 'order', 'aborted', 'failed');
	t.like(await executor.jobs({status: 'failed'}), {jobs: [{id: 'aborted'}]});
	t.true(await executor.remove('order', 'aborted'));

	// A hash tag of the user's own decides the slot.
	await producer({prefix: '{app}'}).bus.emitAsync('echo', 1, {wait: false});
	await until(async () => (await (await nodes.nodeOf('{app}')).call('ZCARD', '{app}:test:prioritized')) === 1);

	const others = await Promise.all(
		nodes.nodes.map(({connection}) =>
			worker({connection}).then(
				() => 'started',
				({code}) => code,
			),
		),
	);
	t.true(
		others.every(code => /MOVED|CROSSSLOT/.test(code)),
		'a single node of a Cluster is refused',
	);
});
