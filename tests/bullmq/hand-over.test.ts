import {setTimeout as pause} from 'node:timers/promises';
import {gate, never, rejection} from '../helpers/index.js';
import {test, until} from './harness.js';
import {commandCount, local, shop, statusIs} from './local.js';

/** A parent that awaits an order, whose `charge` is held. With `queue`, the order is on that one. */
async function family(t, queue?) {
	const order = shop('charge');
	const executors = {};
	const site = await local(t, bus => {
		order.define(bus);
		bus.work('parent', [
			{name: 'a', func() {}, undo: () => order.effects.push('undo parent')},
			{name: 'b', func: (input, {emitAsync}) => emitAsync('child')},
		]);
		bus.work(
			'child',
			bus.getWork('order'),
			queue && {executor: {submit: (...parameters) => executors.other.submit(...parameters)}},
		);
	});
	executors.other = site.producer({queue: queue ?? 'test'}).executor;
	await (queue && site.worker({queue}));
	return {...site, ...order, children: executors.other};
}

for (const queue of [undefined, 'other']) {
	const where = queue ? 'another queue' : 'its own queue';

	test(`destroy() hands back a job, and leaves its child on ${where} running`, async t => {
		const {producer, worker, reached, open, effects} = await family(t, queue);
		const first = await worker();
		const result = producer().bus.emitAsync('parent');
		await reached('charge');
		first.bus.destroy();
		await worker();
		await pause(250);
		open('charge');
		t.is(await result, 'shipped');
		t.deepEqual(effects, ['reserve', 'charge', 'ship']);
	});

	for (const how of ['abort', 'cancel']) {
		test(`${how} of a parent that was handed back aborts its child on ${where}, at concurrency 1`, async t => {
			const {producer, worker, reached, effects, children} = await family(t, queue);
			const [{bus, executor}, controller, first] = [producer(), new AbortController(), await worker()];
			const aborted = rejection(bus.emitAsync('parent', 1, {id: 'x', signal: controller.signal}));
			await reached('charge');
			await first.worker.close({timeout: 0});
			await (how === 'abort' ? controller.abort() : executor.cancel('parent', 'x'));
			await worker();
			await aborted;
			await statusIs(executor, 'parent', 'x', 'failed');
			await until(async () => (await children.jobs({event: 'child', status: 'failed'})).jobs.length === 1);
			t.deepEqual(effects.filter(effect => effect !== 'charge').sort(), ['release', 'reserve', 'undo parent']);
		});
	}
}

for (const isWorkerFirst of [true, false]) {
	test(`closing a worker ${isWorkerFirst ? 'and then' : 'just after'} its bus's executor hands back a job that awaits a child`, async t => {
		const {producer, worker, reached, open, effects} = await family(t);
		const first = await worker();
		const result = producer().bus.emitAsync('parent');
		await reached('charge');
		const closed = Promise.all(
			(isWorkerFirst ? [first.worker, first.executor] : [first.executor, first.worker]).map(side => side.close()),
		);
		open('charge');
		await closed;
		await worker();
		t.is(await result, 'shipped');
		t.deepEqual(effects, ['reserve', 'charge', 'ship']);
	});
}

/** A step that emits once it is let go, on a worker whose executor gives any other caller 100 ms. */
async function emitter(t, method) {
	const [effects, held] = [[], gate()];
	const site = await local(t, bus => {
		bus.work('parent', {
			name: 'a',
			func: async (input, context) => effects.push('parent') && held.promise.then(() => context[method]('child')),
		});
		bus.work('child', {name: 'b', func: () => effects.push('child') && true});
	});
	const proxy = await site.proxy();
	const first = await site.worker({executorOptions: {connection: proxy.connection, connectTimeout: 100}});
	const {bus, executor} = site.producer();
	const result = bus.emitAsync('parent', 1, {id: 'x'});
	await until(() => effects.length === 1);
	return {...site, effects, held, proxy, first, executor, result};
}

for (const method of ['emit', 'emitAsync']) {
	test(`context.${method} outlasts a Redis that is silent for longer than connectTimeout`, async t => {
		const {effects, held, proxy, executor, result} = await emitter(t, method);
		proxy.silence();
		held.open();
		await pause(400);
		t.is((await executor.job('parent', 'x')).status, 'running');
		proxy.resume();
		t.true(await result);
		await until(() => effects.length === 2);
		t.deepEqual(effects, ['parent', 'child']);
	});

	test(`context.${method} outlasts a Redis that is full for longer than connectTimeout`, async t => {
		const {server, effects, held, first, result} = await emitter(t, method);
		await server.call('CONFIG', 'SET', 'maxmemory', 1);
		held.open();
		await until(() => first.errors.some(({message}) => /executor's commands.*OOM/.test(message)));
		await server.call('CONFIG', 'SET', 'maxmemory', 0);
		t.true(await result);
		await until(() => effects.length === 2);
		t.deepEqual(effects, ['parent', 'child']);
	});

	test(`a closing worker hands back a job whose context.${method} cannot reach Redis`, async t => {
		const {worker, effects, held, proxy, first, result} = await emitter(t, method);
		proxy.silence();
		held.open();
		await first.worker.close();
		await worker();
		t.true(await result);
		await until(() => effects.length === 3);
		t.deepEqual(effects, ['parent', 'parent', 'child']);
	});
}

test('destroy() leaves a child running that a finished job did not wait for', async t => {
	const {define, effects, reached, open} = shop('charge');
	const {producer, worker} = await local(t, bus => {
		define(bus);
		bus.work('parent', {name: 'a', func: (input, {emit}) => emit('order')});
	});
	const first = await worker();
	await producer().bus.emitAsync('parent');
	await reached('charge');
	first.bus.destroy();
	await pause(250);
	open('charge');
	await first.worker.close();
	t.deepEqual(effects, ['reserve', 'charge', 'ship']);
});

test('a resumed step that emits in another order gets the result of the child with its data', async t => {
	const paid = [];
	let isResumed = false;
	const people = [
		{name: 'al', tags: new Set([1n]), at: new Date(1)},
		{name: 'bo', photo: Buffer.from('b'), error: new Error('e')},
	];
	people[0].self = people[0];
	const {producer, worker} = await local(t, bus => {
		bus.work('pay', {name: 'pay', func: ({name}) => paid.push(name) && name});
		bus.work('parent', {
			name: 'a',
			async func(input, {emitAsync}) {
				const names = await Promise.all(
					(isResumed ? [people[1], people[0], people[0]] : [people[0], people[0], people[1]]).map(person =>
						emitAsync('pay', person),
					),
				);
				return isResumed ? names : paid.push('all') && never();
			},
		});
	});
	const first = await worker();
	const result = producer().bus.emitAsync('parent');
	await until(() => paid.includes('all'));
	await first.worker.close({timeout: 0});
	isResumed = true;
	await worker();
	t.deepEqual(await result, ['bo', 'al', 'al']);
	t.deepEqual(paid.sort(), ['al', 'al', 'all', 'bo']);
});

test('a step that succeeds after its job was handed back is warned of, and one that was stored is not', async t => {
	const {define, effects, keys, reached, open} = shop('charge');
	const {producer, worker} = await local(t, define);
	const first = await worker();
	await producer().bus.emitAsync('order', 1, {id: 'x', wait: false});
	await reached('charge');
	await first.worker.close({timeout: 0});
	open('charge');
	await until(() => first.warnings.length > 0);
	t.regex(first.warnings[0], /step "charge" of job "x" of event "order" succeeded.*not undone/);
	t.deepEqual([first.warnings.length, first.warnings[0].endsWith(keys[1]), effects], [1, true, ['reserve', 'charge']]);
});

test('a last step whose job is lost as it is handed in is warned of', async t => {
	let calls = 0;
	const site = await local(t, bus =>
		bus.work('pay', {
			name: 'charge',
			undo() {},
			async func() {
				const redis = site.client();
				await (calls++ === 0 && redis.del(await redis.keys('*:lock')));
			},
		}),
	);
	const {warnings} = await site.worker();
	await site.producer().bus.emitAsync('pay', 1, {wait: false});
	await until(() => warnings.length > 0);
	t.regex(warnings[0], /step "charge".*not undone/);
});

test('a long retryDelay holds over a change of workers', async t => {
	let calls = 0;
	const {server, producer, worker} = await local(t, bus =>
		bus.work('call', {
			name: 'a',
			retry: 1,
			retryDelay: 3_600_000,
			func: () => Promise.reject(new Error(`call ${++calls}`)),
		}),
	);
	const [{bus, executor}, first] = [producer(), await worker()];
	await bus.emitAsync('call', 1, {id: 'x', wait: false});
	await statusIs(executor, 'call', 'x', 'delayed');
	await first.worker.close({timeout: 0});
	const looks = await commandCount(server, 'bzpopmin');
	await worker();
	await until(async () => (await commandCount(server, 'bzpopmin')) > looks + 1);
	t.deepEqual([calls, (await executor.job('call', 'x')).status], [1, 'delayed']);
});
