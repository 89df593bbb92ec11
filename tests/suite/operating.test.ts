import {setTimeout as pause} from 'node:timers/promises';
import {ChainEventEmitter, parallel} from 'chainbus';
import {gate, rejection} from '../helpers/index.js';
import {onEveryStore, shop, statusIs, until, withoutWorkers} from './harness/index.js';
import {allJobs} from './harness/pages.js';

const names = steps => steps.map(({name}) => name);

onEveryStore('jobs() and job() show where each job stands', async (t, start) => {
	const {define, broken, reached, open} = shop('charge');
	const {producer, worker} = await start(define, withoutWorkers);
	const {bus, executor} = producer({wait: false});

	const before = new Date();
	await worker();
	await bus.emitAsync('echo', 1, {id: 'done'});
	await bus.emitAsync('order', 1, {id: 'a "b",\n"input":'});
	await reached('charge');
	await bus.emitAsync('echo', 2, {id: 'waits'});

	const {jobs, cursor} = await executor.jobs();
	t.deepEqual(
		[jobs.map(({event, id, status}) => [event, id, status]), cursor],
		[
			[
				['echo', 'waits', 'waiting'],
				['order', 'a "b",\n"input":', 'running'],
				['echo', 'done', 'completed'],
			],
			undefined,
		],
	);
	t.deepEqual(
		jobs.map(job => Object.keys(job).slice(3)),
		[['submittedAt'], ['submittedAt', 'startedAt'], ['submittedAt', 'startedAt', 'finishedAt']],
	);
	t.true(before <= jobs[2].submittedAt && jobs[2].submittedAt <= jobs[2].finishedAt);
	const placesOf = steps => steps.map(({name, path}) => [name, path]);
	const {steps, ...rest} = await executor.job('order', jobs[1].id);
	t.deepEqual([rest, placesOf(steps)], [{...jobs[1], undos: []}, [['reserve', '0']]]);
	t.deepEqual(placesOf((await executor.job('echo', 'done')).steps), [['echo', '0']]);
	t.is(await executor.job('echo', 'never'), undefined);

	broken.add('ship');
	open('charge');
	await statusIs(executor, 'order', jobs[1].id, 'failed');
	const failed = await executor.job('order', jobs[1].id);
	t.deepEqual(
		[failed.step, failed.error, names(failed.steps), names(failed.undos)],
		['ship', new RangeError('ship is down'), ['reserve', 'charge'], ['charge', 'reserve']],
	);
	t.like(await executor.jobs({status: 'failed'}), {jobs: [{step: 'ship', error: {message: 'ship is down'}}]});
	t.deepEqual(await executor.jobs({status: 'failed', event: 'echo'}), {jobs: [], cursor: undefined});
});

onEveryStore('pages give the waiting jobs in order, also those of one event', async (t, start) => {
	const {bus, executor} = await start(shop().define, withoutWorkers);
	const ids = Array.from({length: 450}, (_, id) => String(id));
	await Promise.all(ids.map(id => bus.enqueue(id % 150 === 0 ? 'order' : 'echo', 1, {id})));
	const pagesOf = async options => (await allJobs(executor, options)).map(page => page.map(({id}) => id));
	t.deepEqual(await pagesOf({limit: 150}), [ids.slice(0, 150), ids.slice(150, 300), ids.slice(300)]);
	t.deepEqual(await pagesOf({event: 'order', limit: 2}), [['0', '150'], ['300']]);
});

onEveryStore('a cursor that no page gave is refused', async (t, start) => {
	const {executor} = await start(shop().define, withoutWorkers);
	await t.throwsAsync(executor.jobs({cursor: 'page 2'}), {instanceOf: TypeError, message: /`cursor`/});
});

for (const [title, event, again, distinctKeys] of [
	['resumes at the failed step with its key', 'plain order', ['ship'], 3],
	['starts afresh with new keys after an undo', 'order', ['reserve', 'charge', 'ship'], 6],
]) {
	onEveryStore(`retry() ${title}`, async (t, start) => {
		const {define, effects, keys, broken} = shop();
		const {bus, executor} = await start(define);
		broken.add('ship');
		await t.throwsAsync(bus.emitAsync(event, 1, {id: 'x'}));
		effects.length = 0;
		broken.clear();
		await executor.retry(event, 'x');
		t.is(await executor.result(event, 'x'), 'shipped');
		t.deepEqual(effects, again);
		t.is(new Set(keys).size, distinctKeys);
		t.like(await executor.job(event, 'x'), {status: 'completed', error: undefined, undos: []});
	});
}

onEveryStore(
	'a retried job has its attempts anew, and starts afresh if only a nested step was undone',
	async (t, start) => {
		const calls = [];
		const {bus, executor} = await start(
			bus =>
				bus.work('e', [
					{name: 'first', func: () => void calls.push('first')},
					{
						name: 'outer',
						retry: 1,
						func: (input, {submit, attempt}) =>
							submit([
								{name: 'inner', func: () => calls.push(attempt), undo() {}},
								{name: 'fails', func: () => Promise.reject(new Error('no'))},
							]),
					},
				]),
			{concurrency: 1},
		);
		await t.throwsAsync(bus.emitAsync('e', 1, {id: 'x'}));
		await executor.retry('e', 'x');
		await t.throwsAsync(executor.result('e', 'x'));
		t.deepEqual(calls, ['first', 1, 2, 'first', 1, 2]);
	},
);

onEveryStore(
	'a retried job has new keys if a step that timed out was undone after the job had failed',
	async (t, start) => {
		const keys = [];
		const undone = gate();
		const slow = gate();
		const {bus, executor} = await start(
			bus =>
				bus.work('e', {
					name: 'a',
					timeout: 20,
					func: (input, {key}) => (keys.push(key) === 1 ? slow.promise : 'done'),
					undo: undone.open,
				}),
			{concurrency: 1},
		);
		await t.throwsAsync(bus.emitAsync('e', 1, {id: 'x'}), {name: 'TimeoutError'});
		slow.open();
		await undone.promise;
		await executor.retry('e', 'x');
		t.deepEqual([await executor.result('e', 'x'), new Set(keys).size], ['done', 2]);
	},
);

onEveryStore('an aborted job can be retried, and retry() and remove() leave other jobs alone', async (t, start) => {
	const {define, effects, reached, open} = shop('charge');
	const {bus, executor} = await start(define, {concurrency: 1});
	const controller = new AbortController();
	const aborted = rejection(bus.emitAsync('order', 1, {id: 'x', signal: controller.signal}));
	await reached('charge');
	t.deepEqual(
		[
			await executor.retry('order', 'x'),
			await executor.remove('order', 'x'),
			await executor.retry('order', 'y'),
			await executor.remove('order', 'y'),
		],
		[false, false, false, false],
	);
	controller.abort();
	await Promise.all([aborted, statusIs(executor, 'order', 'x', 'failed')]);
	open('charge');
	await reached('refund');
	t.deepEqual(
		[await executor.retry('order', 'x'), await executor.result('order', 'x'), await executor.retry('order', 'x')],
		[true, 'shipped', false],
	);
	t.deepEqual(effects.slice(-3), ['reserve', 'charge', 'ship']);
});

onEveryStore('joining a kept job warns only if the data differs, and does not show the data', async (t, start) => {
	const {bus, warnings} = await start(shop().define);
	await bus.emitAsync('echo', {a: 1, b: 2}, {id: 'x'});
	await bus.emitAsync('echo', {b: 2, a: 1}, {id: 'x'});
	t.deepEqual(warnings, []);
	t.deepEqual(await bus.emitAsync('echo', 'secret', {id: 'x'}), {a: 1, b: 2});
	t.regex(warnings.join(), /job "x" of event "echo" exists with other data/);
	t.notRegex(warnings.join(), /secret/);
});

onEveryStore('remove() frees an id', async (t, start) => {
	const {bus, executor} = await start(shop().define);
	await bus.emitAsync('echo', 'old', {id: 'x'});
	t.true(await executor.remove('echo', 'x'));
	t.is(await bus.emitAsync('echo', 'new', {id: 'x'}), 'new');
});

onEveryStore('setLimits() holds for all workers together, until it is lifted', async (t, start) => {
	let running = 0;
	let most = 0;
	const {bus, executor, worker} = await start(
		bus =>
			bus.work('e', {
				name: 'e',
				async func(wanted) {
					most = Math.max(most, ++running);
					await until(() => most >= wanted);
					await pause(20);
					running--;
					return Date.now();
				},
			}),
		withoutWorkers,
	);
	const run = (count, wanted) => Promise.all(Array.from({length: count}, () => bus.emitAsync('e', wanted)));
	await executor.setLimits({concurrency: 2});
	await Promise.all([worker({concurrency: 3}), worker({concurrency: 3})]);
	await run(12, 2);
	t.is(most, 2);

	await executor.setLimits({intervalCap: 2, interval: 300});
	const started = Date.now();
	t.true(Math.max(...(await run(6, 0))) - started >= 600);

	await executor.setLimits({});
	await run(6, 6);
	t.is(most, 6);
});

onEveryStore(
	'check() names the unfinished jobs that a bus could not resume, and retry() runs one once the code fits again',
	async (t, start) => {
		const {define, effects, reached, open} = shop('ship');
		const step = name => ({name, func() {}});
		const {producer, worker} = await start(
			(bus, variant) => (variant ? bus.work('order', variant) : define(bus)),
			withoutWorkers,
		);
		const {bus, executor} = producer({wait: false});
		const old = await worker();
		await bus.emitAsync('echo', 1, {id: 'finished'});
		await bus.emitAsync('order', 1, {id: 'x'});
		await reached('ship');
		await Promise.all(Array.from({length: 120}, () => bus.emitAsync('order')));
		await bus.emitAsync('echo', 2, {id: 'y'});
		const reasons = async variant =>
			(await executor.check(producer({variant}).bus))
				.map(({id, status, reason}) => `${id} ${status}: ${reason}`)
				.sort()
				.join('\n');

		t.is(await reasons(undefined), '');
		t.regex(
			await reasons([step('hold'), step('charge')]),
			/^x running: .*"reserve" had finished where the Work now has "hold".*\ny waiting: The bus has no Work for its event$/,
		);
		t.regex(await reasons([step('reserve'), step('charge')]), /^x running: .*an undo that the Work no longer has/);

		await old.worker.close({timeout: 0});
		const wrong = await worker({variant: parallel('other', [step('a')])});
		await t.throwsAsync(executor.result('order', 'x'), {message: /no longer matches/});
		await wrong.worker.close();
		await executor.retry('order', 'x');
		open('ship');
		await worker();
		t.is(await executor.result('order', 'x'), 'shipped');
		t.deepEqual(names((await executor.job('order', 'x')).steps), ['reserve', 'charge', 'ship']);
		t.false(effects.includes('refund'));
	},
);

onEveryStore('the operating methods name wrong arguments, and reject once the executor is closed', async (t, start) => {
	const {executor} = await start(shop().define, withoutWorkers);
	const wrong = {
		status: () => executor.jobs({status: 'active'}),
		limit: () => executor.jobs({limit: 0}),
		event: () => executor.job('', 'x'),
		id: () => executor.retry('e', 1),
		limits: () => executor.setLimits(),
		interval: () => executor.setLimits({intervalCap: 1}),
		maxQueued: () => executor.setLimits({maxQueued: 1}),
		bus: () => executor.check({}),
	};
	for (const [name, call] of Object.entries(wrong)) {
		await t.throwsAsync(call, {instanceOf: TypeError, message: new RegExp(`^Expected \`${name}\``)});
	}

	const pending = t.throwsAsync(executor.check(new ChainEventEmitter()), {message: /was closed/});
	await executor.close();
	await pending;
	await t.throwsAsync(executor.remove('e', 'x'), {message: /was closed/});
});
