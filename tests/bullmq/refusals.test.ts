import {setTimeout as pause} from 'node:timers/promises';
import {gate} from '../helpers/index.js';
import {redisTroubles} from '../suite/harness/troubles.js';
import {test, until} from './harness.js';
import {commandCount, local, shop} from './local.js';
import {startReplicated} from './servers/index.js';

const {refusals} = redisTroubles;

for (const [state, {begin}] of Object.entries(refusals)) {
	test(`a worker backs off from a Redis that is ${state}`, async t => {
		const {producer, worker, server} = await local(t, shop().define);
		await producer().bus.enqueue('echo', 'waited');
		await begin(server);
		await worker({connectTimeout: 1000});
		await pause(1500);
		t.true((await commandCount(server, 'eval', 'evalsha', 'bzpopmin')) < 200);
	});
}

test('an order ships with nothing undone across a FAILOVER, once the address names the new master', async t => {
	const {define, effects, open, reached} = shop('charge');
	const pair = await startReplicated();
	const {producer, worker, proxy} = await local(t, define, {server: pair});
	const {connection, pointAt} = await proxy(pair.master);
	await worker({connection});
	const result = producer({connection}).bus.emitAsync('order');
	await reached('charge');
	await pair.failover();
	open('charge');
	await pause(100);
	pointAt(pair.master);
	t.deepEqual([await result, effects], ['shipped', ['reserve', 'charge', 'ship']]);
});

test('a job stays with its worker while Redis is full for longer than its lock lasts', async t => {
	const {define, effects, open, reached} = shop('charge');
	const {producer, worker, server} = await local(t, define);
	await worker({workerOptions: {lockDuration: 1500, stalledInterval: 100}});
	const result = producer().bus.emitAsync('order');
	await reached('charge');
	const end = await refusals.full.begin(server);
	open('charge');
	await pause(2000);
	await end();
	t.deepEqual([await result, effects], ['shipped', ['reserve', 'charge', 'ship']]);
});

test('a worker whose lock runs out while writes are refused lets go of the job, which then resumes', async t => {
	const {define, effects, open, reached} = shop('charge');
	const {producer, worker, server} = await local(t, define);
	await worker({workerOptions: {lockDuration: 1000, stalledInterval: 100}});
	const result = producer().bus.emitAsync('order');
	await reached('charge');
	const end = await refusals['a replica'].begin(server);
	open('charge');
	await pause(1300);
	await end();
	t.deepEqual([await result, effects], ['shipped', ['reserve', 'charge', 'charge', 'ship']]);
});

test('a worker that has lost its job without knowing it yet undoes no nested step', async t => {
	const effects = [];
	const nested = gate();
	const {producer, worker, client} = await local(t, bus =>
		bus.work('e', {
			name: 'outer',
			func: (input, {submit}) =>
				submit([
					{name: 'inner', func: () => void effects.push('inner'), undo: () => effects.push('undo')},
					{name: 'fails', func: () => nested.promise},
				]),
		}),
	);
	const [running, redis] = [await worker(), client()];
	await producer().bus.emitAsync('e', 1, {wait: false});
	await until(() => effects.length > 0);
	await redis.set((await redis.keys('*:lock'))[0], 'another worker');
	nested.fail(new Error('late'));
	await running.worker.close();
	t.deepEqual(effects, ['inner']);
});

test('an ACL user without the dangerous commands can do everything', async t => {
	const {producer, worker, server} = await local(t, shop().define, {
		config: ['user app on >pw ~* &* +@all -@dangerous'],
	});
	const connection = {...server.connection, username: 'app', password: 'pw'};
	const [{errors}, {bus, executor}] = [await worker({connection}), producer({connection})];
	t.is(await bus.emitAsync('order', 1, {id: 'x'}), 'shipped');
	await executor.setLimits({concurrency: 1});
	t.deepEqual(
		[(await executor.jobs()).jobs.length, await executor.check(bus), await executor.remove('order', 'x'), errors],
		[1, [], true, []],
	);
});

for (const rules of ['~* +@all -@scripting', '~* +@all -@blocking', '~other:* +@all']) {
	test(`startWorker rejects for an ACL user with ${rules}`, async t => {
		const {worker, server} = await local(t, shop().define, {config: [`user app on >pw ${rules}`]});
		await t.throwsAsync(
			worker({connection: {...server.connection, username: 'app', password: 'pw'}, connectTimeout: 30_000}),
			{code: 'NOPERM'},
		);
		await until(async () => (await server.info('connected_clients')) === '1');
	});
}

test('a submission that no retry can help is refused at once', async t => {
	const {producer, server} = await local(t, shop().define, {config: ['user app on >pw ~* +@all -@scripting']});
	const {bus} = producer({
		connection: {...server.connection, username: 'app', password: 'pw'},
		connectTimeout: 100_000,
	});
	await t.throwsAsync(bus.emitAsync('echo', 1), {code: 'NOPERM'});
});

test('a worker warns of a Redis that evicts keys', async t => {
	const {worker} = await local(t, shop().define, {config: ['maxmemory-policy allkeys-lru']});
	t.regex((await worker()).warnings.join(), /maxmemory-policy allkeys-lru/);
});

test('a worker logs each outage once', async t => {
	const {producer, worker, server} = await local(t, shop().define);
	const {errors} = await worker();
	for (const outages of [1, 2]) {
		await server.stop();
		await until(() => errors.length === outages);
		await pause(300);
		await server.start();
		t.is(await producer().bus.emitAsync('echo', outages), outages);
	}

	t.deepEqual(
		errors.map(({error}) => error.code),
		['REDIS_UNREACHABLE', 'REDIS_UNREACHABLE'],
	);
});
