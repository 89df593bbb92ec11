import {setTimeout as pause} from 'node:timers/promises';
import {gate, never, rejection} from '../helpers/index.js';
import {onEveryStore, processWork, shop, statusIs, until, withoutWorkers} from './harness/index.js';

// The waits that a close must not sit out are longer than a test may take.
const endless = 3_600_000;

onEveryStore('worker.close() finishes the jobs in hand and their detached tasks', async (t, start) => {
	const {bus, spawnWorker, logged, open, lines} = await start(processWork, {isWorking: false});
	const process = await spawnWorker();
	await bus.emitAsync('detach');
	const inHand = bus.emitAsync('simple', 'in');
	await logged('wait');
	const exit = process.close();
	open('go');
	t.is(await inHand, 'in first waited last');
	t.is(await exit, 0);
	t.true(lines().includes('detached task'));
});

onEveryStore('a closed executor rejects its waiters, and what is submitted later', async (t, start) => {
	const {bus, executor} = await start(shop().define, withoutWorkers);

	const waiting = t.throwsAsync(bus.emitAsync('echo', 1), {message: /QueueExecutor was closed/});
	await executor[Symbol.asyncDispose]();
	await waiting;
	await t.throwsAsync(bus.emitAsync('echo', 1), {message: /closed/});
});

onEveryStore(
	'past its timeout, close() gives the jobs in hand to another worker at once, not undone and with no stall counted',
	async (t, start) => {
		const {define, effects, keys, reached, open} = shop('charge');
		const {bus, worker} = await start(define, withoutWorkers);
		const options = {lockDuration: endless, pollInterval: endless, maxStalledCount: 0};
		const first = await worker(options);
		const result = bus.emitAsync('order');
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
	},
);

onEveryStore('a job that was handed back and is then aborted is undone, not dropped', async (t, start) => {
	const {define, effects, reached} = shop('charge');
	const {bus, executor, worker} = await start(define, withoutWorkers);
	const controller = new AbortController();
	const first = await worker();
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

onEveryStore(
	'close({timeout}) waits for neither an undo nor a detached task that hangs, and the rollback goes on elsewhere',
	async (t, start) => {
		const undone = [];
		const hanging = gate();
		const {bus, worker} = await start((bus, variant) => {
			bus.work('detach', {name: 'a', func() {}, tasks: {name: 'task', detached: true, func: never}});
			bus.work('e', [
				...['a', 'b'].map(name => ({name, func() {}, undo: () => undone.push(name) && variant?.promise})),
				{name: 'c', func: () => Promise.reject(new Error('no'))},
			]);
		}, withoutWorkers);
		const first = await worker({variant: hanging});
		await bus.emitAsync('detach');
		const result = t.throwsAsync(bus.emitAsync('e'), {message: 'no'});
		await until(() => undone.length > 0);
		await first.worker.close({timeout: 10});
		hanging.open();
		await worker();
		await result;
		t.deepEqual(undone, ['b', 'b', 'a']);
	},
);

onEveryStore('attempts count over all workers, for nested steps too', async (t, start) => {
	const calls = [];
	const flaky = variant => ({
		name: 'flaky',
		retry: 3,
		func: (input, {attempt}) =>
			calls.push(attempt) && (attempt === variant ? never() : Promise.reject(new Error('no'))),
	});
	const {bus, worker} = await start((bus, variant) => {
		bus.work('top', flaky(variant));
		bus.work('nested', {name: 'outer', retry: 1, func: (input, {submit}) => submit(flaky(variant))});
	}, withoutWorkers);
	for (const [event, expected] of [
		['top', [1, 2, 3, 3, 4]],
		['nested', [1, 2, 3, 3, 4, 1, 2, 3, 4]],
	]) {
		const first = await worker({variant: 3});
		const result = t.throwsAsync(bus.emitAsync(event), {message: 'no'});
		await until(() => calls.length === 3);
		await first.worker.close({timeout: 0});
		const second = await worker();
		await result;
		await second.worker.close();
		t.deepEqual(calls.splice(0), expected);
	}
});

const emitting = (event, options?) => ({
	name: `emit ${event}`,
	func: (input, {emitAsync}) => emitAsync(event, input, options),
});

onEveryStore(
	"destroy() of a worker's bus closes the worker: jobs in hand finish or go elsewhere, and detached tasks are aborted",
	async (t, start) => {
		const {define, effects, reached, open} = shop('charge');
		const signals = [];
		const later = gate();
		const {bus, executor, worker} = await start(bus => {
			define(bus);
			bus.work('parent', emitting('plain order'));
			bus.work('emits later', [{name: 'wait', func: () => effects.push('waiting') && later.promise}, emitting('echo')]);
			bus.work('detach', {
				name: 'a',
				func() {},
				tasks: {name: 'task', detached: true, func: (input, {signal}) => signals.push(signal) && never()},
			});
		}, withoutWorkers);
		const first = await worker({concurrency: 4});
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
	},
);

onEveryStore('destroy() leaves a child running that a finished job did not wait for', async (t, start) => {
	const {define, effects, reached, open} = shop('charge');
	const {bus, worker} = await start(bus => {
		define(bus);
		bus.work('parent', {name: 'a', func: (input, {emit}) => emit('order')});
	}, withoutWorkers);
	const first = await worker();
	await bus.emitAsync('parent');
	await reached('charge');
	first.bus.destroy();
	await pause(250);
	open('charge');
	await first.worker.close();
	t.deepEqual(effects, ['reserve', 'charge', 'ship']);
});
