import {parallel, receive, sleep, TimeoutError} from 'chainbus';
import {flush, gate, never, rejection} from '../helpers/index.js';
import {
	day,
	onEveryExecutor,
	onEveryStore,
	processWork,
	shop,
	statusIs,
	until,
	withoutWorkers,
} from './harness/index.js';
import {siteWith} from './harness/one-event.js';

for (const [how, giveUp] of Object.entries({
	async 'aborted while it waits'(t, {bus, accepted}) {
		const controller = new AbortController();
		const aborted = rejection(bus.emitAsync('echo', 'old', {id: 'x', signal: controller.signal}));
		await accepted('echo', 'x');
		controller.abort('late');
		t.is(await aborted, 'late');
	},
	async 'aborted while it is being added'(t, {bus}) {
		const controller = new AbortController();
		const aborted = rejection(bus.emitAsync('echo', 'old', {id: 'x', signal: controller.signal}));
		await flush();
		controller.abort('early');
		t.is(await aborted, 'early');
	},
	async 'aborted beforehand'(t, {bus, executor}) {
		const options = {event: 'echo', id: 'x', signal: AbortSignal.abort('before')};
		t.is(await rejection(executor.submit(bus.getWork('echo'), 'old', options)), 'before');
	},
	async 'past its timeout'(t, {bus, executor}) {
		const options = {event: 'echo', id: 'x', timeout: 50};
		await t.throwsAsync(executor.submit(bus.getWork('echo'), 'old', options), {instanceOf: TimeoutError});
	},
	async 'past its timeout during its delay'(t, {bus}) {
		await t.throwsAsync(bus.emitAsync('echo', 'old', {id: 'x', delay: day, timeout: 200}), {name: 'TimeoutError'});
	},
})) {
	onEveryExecutor(`a submission that is ${how} is removed with nothing running, and frees its id`, async (t, start) => {
		const {define, effects} = shop();
		const site = await start(define, {isWorking: false});
		await giveUp(t, site);
		await until(async () => (site.isDurable ? !(await site.executor.job('echo', 'x')) : site.executor.size === 0));
		await site.startWorking();
		t.is(await site.bus.emitAsync('echo', 'new', {id: 'x'}), 'new');
		t.deepEqual(effects, ['new']);
	});
}

for (const [state, options] of Object.entries({delayed: {delay: day}, queued: {}})) {
	onEveryExecutor(
		`cancel ends a submission that is ${state} with nothing running, and frees its id`,
		async (t, start) => {
			const {define, effects} = shop();
			const {bus, accepted, startWorking} = await start(define, {isWorking: false});
			const outcome = bus.emitSettled('echo', 'old', {id: 'A', ...options});
			await accepted('echo', 'A');
			t.true(await bus.cancel('echo', 'A'));
			t.like((await outcome).error, {name: 'AbortError', code: 'CANCELLED'});
			t.false(await bus.cancel('echo', 'A'));

			await startWorking();
			t.is(await bus.emitAsync('echo', 'new', {id: 'A'}), 'new');
			t.deepEqual(effects, ['new']);
		},
	);
}

onEveryExecutor('cancel gives false for an unknown id', async (t, start) => {
	const {bus} = await start(shop().define);
	t.false(await bus.cancel('echo', 'unknown'));
});

onEveryStore('a job that was cancelled before it started can be retried', async (t, start) => {
	const {bus, executor, startWorking} = await start(shop().define, {isWorking: false});
	await bus.enqueue('echo', 'queued', {id: 'x'});
	await bus.cancel('echo', 'x');
	await startWorking();
	t.true(await executor.retry('echo', 'x'));
	t.is(await executor.result('echo', 'x'), 'queued');
});

onEveryExecutor("an abort fires the running step's signal, and the finished steps are undone", async (t, start) => {
	const signals = [];
	const {bus, effects} = await siteWith(start, ({undone}) => [
		undone('a'),
		{name: 'b', func: (input, {signal}) => signals.push(signal) && never()},
	]);
	const controller = new AbortController();
	const aborted = rejection(bus.emitAsync('e', 0, {signal: controller.signal}));
	await until(() => signals.length === 1);
	controller.abort('reason');
	t.is(await aborted, 'reason');
	await until(() => effects.includes('undo a'));
	t.true(signals[0].aborted);
});

for (const [how, stop] of Object.entries({
	cancel: bus => bus.cancel('e', 'A'),
	"its caller's abort": (bus, controller) => controller.abort(),
})) {
	onEveryExecutor(`${how} wakes sleeping Work to undo it, and that is not logged`, async (t, start) => {
		const {bus, effects, rest, idle, errors, startWorking} = await siteWith(
			start,
			({undone, step}) => [
				undone('a'),
				parallel('both', [[undone('b'), sleep('nap', day)], receive('m')]),
				step('never'),
			],
			{isWorking: false},
		);
		const first = await startWorking();
		const controller = new AbortController();
		const outcome = bus.emitSettled('e', 1, {id: 'A', signal: controller.signal});
		await rest('e', 'A');
		await stop(bus, controller);
		t.is((await outcome).error.name, 'AbortError');
		await idle();
		t.deepEqual(effects, ['a', 'b', 'undo b', 'undo a']);

		// A worker logs a failure that nobody has fetched when it closes, at the latest.
		await first?.worker.close();
		t.deepEqual(errors, []);
	});
}

onEveryStore(
	'an abort reaches a worker in another process and undoes the job, whose id can then run again',
	async (t, start) => {
		const {bus, spawnWorker, lines, logged, open} = await start(processWork, {isWorking: false});
		const process = await spawnWorker();
		const controller = new AbortController();
		const aborted = rejection(bus.emitAsync('simple', 'one', {signal: controller.signal, id: 'x'}));
		await logged('wait');
		controller.abort('reason');
		const again = bus.emitAsync('simple', 'two', {id: 'x'});
		t.is(await aborted, 'reason');
		await logged('undo one first');
		open('go');
		t.is(await again, 'two first waited last');
		t.true(lines().includes('signal fired'));
		t.is(await process.close(), 0);
	},
);

onEveryStore('a shared job goes on until its last caller has given up', async (t, start) => {
	const {producer, worker, accepted} = await start(processWork, {isWorking: false});
	const leaving = producer();
	const staying = producer();
	const controller = new AbortController();
	const aborted = rejection(leaving.bus.emitAsync('echo', 1, {id: 'x', signal: controller.signal}));
	await accepted('echo', 'x');
	await staying.bus.emitAsync('echo', 2, {id: 'x', wait: false});
	controller.abort();
	await aborted;
	await leaving.executor.close();
	await worker();
	t.is(await staying.executor.result('echo', 'x'), 1);
});

onEveryStore('a job that was aborted while its worker was dead is undone by the next', async (t, start) => {
	const {bus, spawnWorker, lines, logged, clearLog} = await start(processWork, {isWorking: false});
	const controller = new AbortController();
	const first = await spawnWorker();
	const aborted = rejection(bus.emitAsync('simple', 'in', {signal: controller.signal}));
	await logged('wait');
	await first.kill();
	clearLog();
	controller.abort();
	await aborted;
	await spawnWorker();
	await logged('undo in first');
	t.deepEqual(lines(), ['undo in first']);
});

onEveryStore('a cancel stops a running job whoever waits for it, and is not logged', async (t, start) => {
	const {define, effects, reached} = shop('charge');
	const {bus, producer, errors} = await start(define, {concurrency: 1});
	const outcomes = [1, 2].map(() => bus.emitSettled('order', 0, {id: 'x'}));
	await reached('charge');
	t.true(await producer().bus.cancel('order', 'x'));
	t.deepEqual(
		(await Promise.all(outcomes)).map(({error}) => error.code),
		['CANCELLED', 'CANCELLED'],
	);
	t.deepEqual([effects, errors], [['reserve', 'charge', 'release'], []]);
});

onEveryStore('an abort that is stored just before the last step ends undoes every step', async (t, start) => {
	const undone = [];
	let last;
	const step = (name, func) => ({name, func, undo: () => undone.push(name)});
	const {bus, executor, errors} = await start(
		bus => bus.work('e', [step('first', () => {}), step('last', () => (last = gate()).promise)]),
		{concurrency: 1},
	);
	for (let round = 0; round < 10; round++) {
		const controller = new AbortController();
		const id = String(round);
		last = undefined;
		const aborted = rejection(bus.emitAsync('e', 1, {id, signal: controller.signal}));
		await until(() => last);
		controller.abort();
		await aborted;
		await executor.job('e', id);
		await executor.job('e', id);
		last.open();
		await statusIs(executor, 'e', id, 'failed');
		await until(() => undone.length === 2);
		t.deepEqual(undone.splice(0).sort(), ['first', 'last']);
	}

	t.deepEqual(errors, []);
});

onEveryStore('what an abort, a timeout or close() rejects is no unhandled rejection', async (t, start) => {
	const {bus, executor} = await start(shop().define, withoutWorkers);
	const controller = new AbortController();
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
