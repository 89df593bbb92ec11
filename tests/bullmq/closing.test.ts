import {setTimeout as pause} from 'node:timers/promises';
import {gate, never, rejection} from '../helpers/index.js';
import {test, until} from './harness.js';
import {local, shop, statusIs} from './local.js';

// The waits that a close must not sit out are longer than a test may take.
const endless = 3_600_000;

test('close() does not wait for a rate limit or an idle wait to end', async t => {
	const {producer, worker} = await local(t, shop().define);
	const options = {
		workerOptions: {limiter: {max: 1, duration: endless}, maximumRateLimitDelay: endless, drainDelay: 3600},
	};
	await (await worker(options)).worker.close();
	const limited = await worker(options);
	const {bus, executor} = producer();
	await bus.emitAsync('echo', 1);
	await bus.emitAsync('echo', 2, {id: 'x', wait: false});
	await pause(100);
	await limited.worker.close();
	t.like(await executor.job('echo', 'x'), {status: 'waiting'});
});

test('close() returns when Redis has gone silent, with or without a job in hand', async t => {
	const {define, effects, reached, open} = shop('charge');
	const {producer, worker, proxy} = await local(t, define);
	const link = await proxy();
	const options = {
		connection: link.connection,
		connectTimeout: 500,
		workerOptions: {lockDuration: 1000, stalledInterval: 100},
	};
	const workers = [await worker(options), await worker(options)];
	const result = producer().bus.emitAsync('order');
	await reached('charge');
	link.silence();
	await Promise.all(workers.map(({worker}) => worker.close()));
	open('charge');
	await worker({workerOptions: options.workerOptions});
	t.deepEqual([await result, effects], ['shipped', ['reserve', 'charge', 'charge', 'ship']]);
});

test('close() returns when Redis stays full, and undoes nothing', async t => {
	const {define, effects, reached, open} = shop('charge');
	const {producer, worker, server} = await local(t, define);
	const running = await worker({connectTimeout: 500});
	await producer().bus.emitAsync('order', 1, {wait: false});
	await reached('charge');
	await server.call('CONFIG', 'SET', 'maxmemory', 1);
	open('charge');
	await running.worker.close();
	t.deepEqual(effects, ['reserve', 'charge']);
});

test('past its timeout, close() gives the jobs in hand to another worker at once, not undone and with no stall counted', async t => {
	const {define, effects, keys, reached, open} = shop('charge');
	const {producer, worker} = await local(t, define);
	const options = {workerOptions: {lockDuration: endless, drainDelay: 3600, maxStalledCount: 0}};
	const first = await worker(options);
	const result = producer().bus.emitAsync('order');
	await reached('charge');
	await worker(options);
	await t.throwsAsync(first.worker.close({timeout: -1}), {message: /`timeout`/});
	await Promise.all([first.worker.close(), first.worker.close({timeout: 50})]);
	await reached('charge', 2);
	open('charge');
	t.deepEqual(
		[await result, effects, keys[1], first.errors],
		['shipped', ['reserve', 'charge', 'charge', 'ship'], keys[2], []],
	);
});

test('a job that was handed back and is then aborted is undone, not dropped', async t => {
	const {define, effects, reached} = shop('charge');
	const {producer, worker} = await local(t, define);
	const [{bus, executor}, controller, first] = [producer(), new AbortController(), await worker()];
	const aborted = rejection(bus.emitAsync('order', 1, {id: 'x', signal: controller.signal}));
	await reached('charge');
	await first.worker.close({timeout: 0});
	await statusIs(executor, 'order', 'x', 'waiting');
	controller.abort();
	await aborted;
	await worker();
	await reached('release');
	t.deepEqual(effects, ['reserve', 'charge', 'release']);
});

test('close({timeout}) waits for neither an undo nor a detached task that hangs, and the rollback goes on elsewhere', async t => {
	const [undone, hanging] = [[], gate()];
	const {producer, worker} = await local(t, (bus, variant) => {
		bus.work('detach', {name: 'a', func() {}, tasks: {name: 'task', detached: true, func: never}});
		bus.work('e', [
			...['a', 'b'].map(name => ({name, func() {}, undo: () => undone.push(name) && variant?.promise})),
			{name: 'c', func: () => Promise.reject(new Error('no'))},
		]);
	});
	const [{bus}, first] = [producer(), await worker({variant: hanging})];
	await bus.emitAsync('detach');
	const result = t.throwsAsync(bus.emitAsync('e'), {message: 'no'});
	await until(() => undone.length > 0);
	await first.worker.close({timeout: 10});
	hanging.open();
	await worker();
	await result;
	t.deepEqual(undone, ['b', 'b', 'a']);
});

test('attempts count over all workers, for nested steps too', async t => {
	const calls = [];
	const flaky = variant => ({
		name: 'flaky',
		retry: 3,
		func: (input, {attempt}) =>
			calls.push(attempt) && (attempt === variant ? never() : Promise.reject(new Error('no'))),
	});
	const {producer, worker} = await local(t, (bus, variant) => {
		bus.work('top', flaky(variant));
		bus.work('nested', {name: 'outer', retry: 1, func: (input, {submit}) => submit(flaky(variant))});
	});
	for (const [event, expected] of [
		['top', [1, 2, 3, 3, 4]],
		['nested', [1, 2, 3, 3, 4, 1, 2, 3, 4]],
	]) {
		const first = await worker({variant: 3});
		const result = t.throwsAsync(producer().bus.emitAsync(event), {message: 'no'});
		await until(() => calls.length === 3);
		await first.worker.close({timeout: 0});
		const second = await worker();
		await result;
		await second.worker.close();
		t.deepEqual(calls.splice(0), expected);
	}
});
