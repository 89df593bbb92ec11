import {ChainEventEmitter, originOf, parallel} from 'chainbus';
import {never, rejection} from '../helpers/index.js';
import {onEveryExecutor, onEveryStore, shop, until, withoutWorkers} from './harness/index.js';

const emitting = (event, options?) => ({
	name: `emit ${event}`,
	func: (input, {emitAsync}) => emitAsync(event, input, options),
});

onEveryExecutor('state and lineage reach the steps, and their children', async (t, start) => {
	const runs = [];
	const hidden = Symbol('local');
	const {bus, isDurable} = await start(
		bus => {
			bus.on('*', (data, event, next, {id, parentId, rootId}) => runs.push({id, parentId, rootId}) && next());
			bus.on(
				'parent',
				(data, event, next, run) => Object.assign(run.state, {at: new Date(1), [hidden]: () => {}}) && next(),
			);
			bus.work('parent', {
				name: 'a',
				func: async (input, {runId, emitAsync}) => [runId, ...(await emitAsync('child'))],
			});
			bus.work('child', {
				name: 'b',
				func: async (input, {runId, emitAsync}) => [
					runId,
					...(await emitAsync('grandchild', 1, {state: {user: 'bo'}})),
				],
			});
			bus.work('grandchild', {
				name: 'c',
				func: (input, {runId, state}) => [
					runId,
					Object.fromEntries(Object.entries(state)),
					Reflect.ownKeys(state).length,
				],
			});
		},
		{concurrency: 1},
	);
	const [parent, child, grandchild, ...state] = await bus.emitAsync('parent', 1, {state: {user: 'al', tenant: 7n}});
	t.deepEqual(state, [{user: 'bo', tenant: 7n, at: new Date(1)}, isDurable ? 3 : 4], 'Symbol keys do not travel');
	t.deepEqual(runs, [
		{id: parent, parentId: undefined, rootId: parent},
		{id: child, parentId: parent, rootId: parent},
		{id: grandchild, parentId: child, rootId: parent},
	]);
});

onEveryStore('state that cannot travel is refused', async (t, start) => {
	const {bus} = await start(shop().define);
	await t.throwsAsync(bus.emitAsync('echo', 1, {state: {socket: new EventTarget()}}), {
		instanceOf: TypeError,
		message: /`state.socket`/,
	});
});

async function runFamilies(t, start, limits?) {
	const order = [];
	const {bus, executor, startWorking} = await start(bus => {
		bus.work('parent', [
			{name: 'begin', func: name => void order.push(name)},
			parallel('both', [emitting('child'), emitting('child')]),
		]);
		bus.work('child', emitting('grandchild'));
		bus.work('grandchild', {name: 'leaf', func: name => void order.push(name.toUpperCase())});
	}, withoutWorkers);
	if (limits) {
		await executor.setLimits(limits);
	}

	await startWorking();
	t.deepEqual(await Promise.all(['a', 'b'].map(name => bus.emitAsync('parent', name))), [
		['a', 'a'],
		['b', 'b'],
	]);
	t.is(order.join(''), 'aAAbBB');
}

onEveryExecutor("children and grandchildren run in their parent's slot at concurrency 1", runFamilies);

for (const limits of [{concurrency: 1}, {intervalCap: 3, interval: 3_600_000}]) {
	onEveryStore(
		`children and grandchildren run in their parent's slot under the limits ${JSON.stringify(limits)}`,
		(t, start) => runFamilies(t, start, limits),
	);
}

onEveryStore('a descendant that comes back by way of another queue runs in the slot too', async (t, start) => {
	const queues = {};
	const {producer, worker} = await start(bus => {
		const on = queue => ({executor: {submit: (...parameters) => queues[queue].submit(...parameters)}});
		bus.work('parent', emitting('child'));
		bus.work('child', emitting('grandchild'), on('other'));
		bus.work('grandchild', {name: 'leaf', func: () => 'deep'}, on('test'));
	}, withoutWorkers);
	Object.assign(queues, {test: producer().executor, other: producer({queue: 'other'}).executor});
	await Promise.all([worker(), worker({queue: 'other'})]);
	t.is(await producer().bus.emitAsync('parent'), 'deep');
});

onEveryStore(
	'a child does not wait for a key of bus.limit that the run of its job holds in the same process',
	async (t, start) => {
		const {bus, entry, address} = await start(bus => {
			bus.limit('count', {concurrency: 1, key: () => 'one'});
			bus.work('count', {
				name: 'down',
				func: async (left, {emitAsync}) => (left === 0 ? 0 : 1 + (await emitAsync('count', left - 1))),
			});
		}, withoutWorkers);
		const worker = await entry.startWorker(bus, address);
		t.is(await bus.emitAsync('count', 3), 3);
		await worker.close();
	},
);

onEveryStore('a resumed step rejoins the children that it had emitted, awaited or not', async (t, start) => {
	const {define, effects, reached, open} = shop('charge');
	const {bus, executor, worker} = await start(bus => {
		bus.work('parent', {name: 'a', func: (input, {emit, emitAsync}) => emit('echo', 'noted') && emitAsync('order')});
		define(bus);
	}, withoutWorkers);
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

onEveryStore(
	'a resumed step that emits in another order gets the result of the child with its data',
	async (t, start) => {
		const paid = [];
		let isResumed = false;
		const people = [
			{name: 'al', tags: new Set([1n]), at: new Date(1)},
			{name: 'bo', photo: Buffer.from('b'), error: new Error('e')},
		];
		people[0].self = people[0];
		const {bus, worker} = await start(bus => {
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
		}, withoutWorkers);
		const first = await worker();
		const result = bus.emitAsync('parent');
		await until(() => paid.includes('all'));
		await first.worker.close({timeout: 0});
		isResumed = true;
		await worker();
		t.deepEqual(await result, ['bo', 'al', 'al']);
		t.deepEqual(paid.sort(), ['al', 'al', 'all', 'bo']);
	},
);

onEveryStore(
	"a child whose Work runs in the worker's process has the same keys when its step is resumed",
	async (t, start) => {
		const keys = [];
		const build = (bus, isStuck?) => {
			bus.work('parent', emitting('child'));
			bus.work('child', {name: 'b', func: (input, {key}) => (keys.push(key) && isStuck ? never() : 'done')});
			return bus;
		};

		const {bus, entry, address} = await start(build, withoutWorkers);
		const first = await entry.startWorker(build(new ChainEventEmitter(), true), address);
		const result = bus.emitAsync('parent');
		await until(() => keys.length === 1);
		await first.close({timeout: 0});
		const second = await entry.startWorker(build(new ChainEventEmitter()), address);
		t.deepEqual([await result, keys[1]], ['done', keys[0]]);
		await second.close();
	},
);

onEveryStore('each attempt has children of its own, also when nested or after retry()', async (t, start) => {
	let calls = 0;
	const {bus, executor, errors} = await start(
		bus => {
			bus.work('parent', {...parallel('outer', [{...emitting('child'), retry: 1}]), retry: 1});
			bus.work('child', {name: 'b', func: () => Promise.reject(new Error(`call ${++calls}`))});
		},
		{concurrency: 1},
	);
	const error = await t.throwsAsync(bus.emitAsync('parent', 1, {id: 'x'}), {message: 'call 4'});
	t.like(originOf(error), {event: 'parent', source: 'outer'});
	await executor.retry('parent', 'x');
	await t.throwsAsync(executor.result('parent', 'x'), {message: 'call 8'});
	t.deepEqual(errors, []);
});

for (const isHeld of [true, false]) {
	onEveryStore(
		`an abort reaches the child of a job that ${isHeld ? 'is running' : 'has no worker'}, and both are undone`,
		async (t, start) => {
			const {define, effects, reached} = shop('charge');
			const {bus, executor, worker} = await start(bus => {
				define(bus);
				bus.work('parent', [{name: 'a', func() {}, undo: () => effects.push('undo parent')}, emitting('order')]);
			}, withoutWorkers);
			const controller = new AbortController();
			const first = await worker();
			const aborted = rejection(bus.emitAsync('parent', 1, {id: 'x', signal: controller.signal}));
			await reached('charge');
			if (!isHeld) {
				await first.worker.close({timeout: 0});
			}

			controller.abort();
			await aborted;
			if (!isHeld) {
				await worker({concurrency: 2});
			}

			await until(async () => (await executor.jobs({status: 'failed'})).jobs.length === 2);
			t.deepEqual(effects.filter(effect => effect !== 'charge').sort(), ['release', 'reserve', 'undo parent']);
		},
	);
}

onEveryStore('a worker on a stand-in for a bus runs jobs, and tells a step that it cannot emit', async (t, start) => {
	const {bus, entry, address} = await start(bus => bus.work('parent', emitting('child')), withoutWorkers);
	const worker = await entry.startWorker({getWork: event => bus.getWork(event)}, address);
	await t.throwsAsync(bus.emitAsync('parent'), {message: /given the bus itself/});
	await worker.close();
});
