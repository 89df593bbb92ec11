import {ChainEventEmitter, originOf, parallel} from 'chainbus';
import {startWorker} from 'chainbus/bullmq';
import {gate, never, rejection} from '../helpers/index.js';
import {test, until} from './harness.js';
import {local, shop, statusIs} from './local.js';

const emitting = (event, options?) => ({
	name: `emit ${event}`,
	func: (input, {emitAsync}) => emitAsync(event, input, options),
});

test('state and lineage reach the steps on a worker, and their children', async t => {
	const [runs, hidden] = [[], Symbol('local')];
	const {producer, worker} = await local(t, bus => {
		bus.on('*', (data, event, next, {id, parentId, rootId}) => runs.push({id, parentId, rootId}) && next());
		bus.on(
			'parent',
			(data, event, next, run) => Object.assign(run.state, {at: new Date(1), [hidden]: () => {}}) && next(),
		);
		bus.work('parent', {name: 'a', func: async (input, {runId, emitAsync}) => [runId, ...(await emitAsync('child'))]});
		bus.work('child', {
			name: 'b',
			func: async (input, {runId, emitAsync}) => [runId, ...(await emitAsync('grandchild', 1, {state: {user: 'bo'}}))],
		});
		bus.work('grandchild', {
			name: 'c',
			func: (input, {runId, state}) => [runId, {...state}, Reflect.ownKeys(state).length],
		});
	});
	const {bus} = producer();
	await worker();
	const [parent, child, grandchild, ...state] = await bus.emitAsync('parent', 1, {state: {user: 'al', tenant: 7n}});
	t.deepEqual(state, [{user: 'bo', tenant: 7n, at: new Date(1)}, 3]);
	t.deepEqual(runs, [
		{id: parent, parentId: undefined, rootId: parent},
		{id: child, parentId: parent, rootId: parent},
		{id: grandchild, parentId: child, rootId: parent},
	]);
	await t.throwsAsync(bus.emitAsync('child', 1, {state: {socket: new URL('https://example.com')}}), {
		instanceOf: TypeError,
		message: /`state.socket`/,
	});
});

for (const limits of [{}, {concurrency: 1}, {intervalCap: 3, interval: 3_600_000}]) {
	test(`children and grandchildren run in their parent's slot at concurrency 1, with the limits ${JSON.stringify(limits)}`, async t => {
		const order = [];
		const {producer, worker} = await local(t, bus => {
			bus.work('parent', [
				{name: 'begin', func: name => void order.push(name)},
				parallel('both', [emitting('child'), emitting('child')]),
			]);
			bus.work('child', emitting('grandchild'));
			bus.work('grandchild', {name: 'leaf', func: name => void order.push(name.toUpperCase())});
		});
		const {bus, executor} = producer();
		await executor.setLimits(limits);
		await worker();
		t.deepEqual(await Promise.all(['a', 'b'].map(name => bus.emitAsync('parent', name))), [
			['a', 'a'],
			['b', 'b'],
		]);
		t.deepEqual(order.join(''), 'aAAbBB');
	});
}

test('a descendant that comes back by way of another queue runs in the slot too', async t => {
	const queues = {};
	const {producer, worker} = await local(t, bus => {
		const on = queue => ({executor: {submit: (...parameters) => queues[queue].submit(...parameters)}});
		bus.work('parent', emitting('child'));
		bus.work('child', emitting('grandchild'), on('other'));
		bus.work('grandchild', {name: 'leaf', func: () => 'deep'}, on('test'));
	});
	Object.assign(queues, {test: producer().executor, other: producer({queue: 'other'}).executor});
	await Promise.all([worker(), worker({queue: 'other'})]);
	t.is(await producer().bus.emitAsync('parent'), 'deep');
});

test('a child does not wait for a key of bus.limit that the run of its job holds in the same process', async t => {
	const {producer, address} = await local(t, bus => {
		bus.limit('count', {concurrency: 1, key: () => 'one'});
		bus.work('count', {
			name: 'down',
			func: async (left, {emitAsync}) => (left === 0 ? 0 : 1 + (await emitAsync('count', left - 1))),
		});
	});
	const {bus} = producer();
	const worker = await startWorker(bus, address);
	t.is(await bus.emitAsync('count', 3), 3);
	await worker.close();
});

test('a resumed step rejoins the children that it had emitted, awaited or not', async t => {
	const {define, effects, reached, open} = shop('charge');
	const {producer, worker} = await local(t, bus => {
		bus.work('parent', {name: 'a', func: (input, {emit, emitAsync}) => emit('echo', 'noted') && emitAsync('order')});
		define(bus);
	});
	const {bus, executor} = producer();
	const first = await worker({concurrency: 3});
	const result = bus.emitAsync('parent');
	await Promise.all([reached('charge'), reached('noted')]);
	await until(async () => (await executor.jobs({status: 'completed'})).jobs.length === 1);
	await first.worker.close({timeout: 0});
	await worker();
	open('charge');
	t.is(await result, 'shipped');
	t.deepEqual(effects.toSorted(), ['charge', 'charge', 'noted', 'reserve', 'ship']);
	t.deepEqual([(await executor.jobs()).jobs.length, first.errors], [3, []]);
});

test("a child whose Work runs in the worker's process has the same keys when its step is resumed", async t => {
	const keys = [];
	const build = (bus, isStuck?) => {
		bus.work('parent', emitting('child'));
		bus.work('child', {name: 'b', func: (input, {key}) => (keys.push(key) && isStuck ? never() : 'done')});
		return bus;
	};

	const {producer, address} = await local(t, build);
	const first = await startWorker(build(new ChainEventEmitter(), true), address);
	const result = producer().bus.emitAsync('parent');
	await until(() => keys.length === 1);
	await first.close({timeout: 0});
	const second = await startWorker(build(new ChainEventEmitter()), address);
	t.deepEqual([await result, keys[1]], ['done', keys[0]]);
	await second.close();
});

test('each attempt has children of its own, also when nested or after retry()', async t => {
	let calls = 0;
	const {producer, worker} = await local(t, bus => {
		bus.work('parent', {...parallel('outer', [{...emitting('child'), retry: 1}]), retry: 1});
		bus.work('child', {name: 'b', func: () => Promise.reject(new Error(`call ${++calls}`))});
	});
	const {bus, executor} = producer();
	const {errors} = await worker();
	const error = await t.throwsAsync(bus.emitAsync('parent', 1, {id: 'x'}), {message: 'call 4'});
	t.like(originOf(error), {event: 'parent', source: 'outer'});
	await executor.retry('parent', 'x');
	await t.throwsAsync(executor.result('parent', 'x'), {message: 'call 8'});
	t.deepEqual(errors, []);
});

for (const isHeld of [true, false]) {
	test(`an abort reaches the child of a job that ${isHeld ? 'is running' : 'has no worker'}, and both are undone`, async t => {
		const {define, effects, reached} = shop('charge');
		const {producer, worker} = await local(t, bus => {
			define(bus);
			bus.work('parent', [{name: 'a', func() {}, undo: () => effects.push('undo parent')}, emitting('order')]);
		});
		const [{bus, executor}, controller, first] = [producer(), new AbortController(), await worker()];
		const aborted = rejection(bus.emitAsync('parent', 1, {id: 'x', signal: controller.signal}));
		await reached('charge');
		await (isHeld || first.worker.close({timeout: 0}));
		controller.abort();
		await aborted;
		await (isHeld || worker({concurrency: 2}));
		await until(async () => (await executor.jobs({status: 'failed'})).jobs.length === 2);
		t.deepEqual(effects.filter(effect => effect !== 'charge').sort(), ['release', 'reserve', 'undo parent']);
	});
}

test('a parent and its child that both have to run alone do not wait for each other', async t => {
	const {define, reached, open} = shop('reserve');
	const {producer, worker, client} = await local(t, bus => {
		define(bus);
		bus.work('parent', emitting('order'));
	});
	const [first, redis] = [await worker(), client()];
	const result = producer().bus.emitAsync('parent');
	await reached('reserve');
	await first.worker.close({timeout: 0});
	for (const key of await redis.keys('*:cb-*')) {
		await redis.hset(key, 'stc', 2);
	}

	open('reserve');
	await worker({concurrency: 5});
	t.is(await result, 'shipped');
});

test("destroy() of a worker's bus closes the worker: jobs in hand finish or go elsewhere, and detached tasks are aborted", async t => {
	const {define, effects, reached, open} = shop('charge');
	const [signals, later] = [[], gate()];
	const {producer, worker} = await local(t, bus => {
		define(bus);
		bus.work('parent', emitting('plain order'));
		bus.work('emits later', [{name: 'wait', func: () => effects.push('waiting') && later.promise}, emitting('echo')]);
		bus.work('detach', {
			name: 'a',
			func() {},
			tasks: {name: 'task', detached: true, func: (input, {signal}) => signals.push(signal) && never()},
		});
	});
	const [{bus, executor}, first] = [producer(), await worker({concurrency: 4})];
	await bus.emitAsync('detach');
	const results = Promise.all([
		bus.emitAsync('order', 1, {id: 'x'}),
		bus.emitAsync('parent'),
		bus.emitAsync('emits later', 'late'),
	]);
	await Promise.all([reached('charge', 2), reached('waiting')]);
	first.bus.destroy();
	t.true(signals[0].aborted);
	open('charge');
	later.open();
	await statusIs(executor, 'order', 'x', 'completed');
	await first.worker.close();
	await worker();
	t.deepEqual(await results, ['shipped', 'shipped', 'late']);
	t.deepEqual(
		[effects.filter(effect => effect === 'reserve').length, effects.includes('release'), first.errors],
		[2, false, []],
	);
});

test('a worker on a stand-in for a bus runs jobs, and tells a step that it cannot emit', async t => {
	const {producer, address} = await local(t, bus => bus.work('parent', emitting('child')));
	const {bus} = producer();
	const worker = await startWorker({getWork: event => bus.getWork(event)}, address);
	await t.throwsAsync(bus.emitAsync('parent'), {message: /given the bus itself/});
	await worker.close();
});

test('what an abort, a timeout or close() rejects is no unhandled rejection', async t => {
	const {producer} = await local(t, shop().define);
	const [{bus, executor}, controller] = [producer(), new AbortController()];
	const submit = options => executor.submit(bus.getWork('echo'), 1, {event: 'echo', ...options});
	const promises = [
		submit({signal: controller.signal}),
		submit({timeout: 1}),
		submit({id: 'x'}),
		executor.result('echo', 'x', {signal: AbortSignal.abort()}),
	];
	controller.abort();
	await statusIs(executor, 'echo', 'x', 'waiting');
	await until(async () => (await executor.jobs()).jobs.length === 1);
	await executor.close();
	t.deepEqual(
		(await Promise.all(promises.map(rejection))).map(({name}) => name),
		['AbortError', 'TimeoutError', 'Error', 'AbortError'],
	);
});
