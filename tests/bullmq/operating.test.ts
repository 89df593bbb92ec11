import {setTimeout as pause} from 'node:timers/promises';
import ava from 'ava';
import {Queue} from 'bullmq';
import {ChainEventEmitter, parallel} from 'chainbus';
import {QueueExecutor} from 'chainbus/bullmq';
import {gate, rejection} from '../helpers/index.js';
import {test, until} from './harness.js';
import {local, shop, statusIs} from './local.js';

const names = steps => steps.map(({name}) => name);

async function allJobs(executor, options, betweenPages = () => {}) {
	const pages = [];
	let cursor;
	do {
		const page = await executor.jobs({...options, cursor});
		pages.push(page.jobs);
		await betweenPages(page.jobs);
		({cursor} = page);
	} while (cursor !== undefined);

	return pages;
}

test('jobs() and job() show where each job stands', async t => {
	const {define, broken, reached, open} = shop('charge');
	const {producer, worker, client} = await local(t, define);
	const {bus, executor} = producer({wait: false});
	const queue = new Queue('test', {connection: client()});
	const before = new Date();
	await worker();
	await bus.emitAsync('echo', 1, {id: 'done'});
	await bus.emitAsync('order', 1, {id: 'a "b",\n"input":'});
	await reached('charge');
	await bus.emitAsync('echo', 2, {id: 'waits'});
	await queue.add('foreign', {input: 1}, {delay: 1e6});
	await queue.close();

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
	t.deepEqual(await executor.job('order', jobs[1].id), {...jobs[1], steps: [{name: 'reserve', path: '0'}], undos: []});
	t.deepEqual((await executor.job('echo', 'done')).steps, [{name: 'echo', path: '0'}]);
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

test('pages give each job once, also when many ended at one time and earlier ones are removed meanwhile', async t => {
	const {producer, worker, client} = await local(t, shop().define);
	const [{bus, executor}, redis] = [producer({wait: false}), client()];
	const ids = Array.from({length: 450}, (_, id) => String(id));
	await Promise.all(ids.map(id => bus.emitAsync(id % 150 === 0 ? 'order' : 'echo', 1, {id})));
	t.deepEqual(
		(await allJobs(executor, {limit: 150})).map(page => page.map(({id}) => id)),
		[ids.slice(0, 150), ids.slice(150, 300), ids.slice(300)],
	);
	t.deepEqual(
		(await allJobs(executor, {event: 'order', limit: 2})).map(page => page.map(({id}) => id)),
		[['0', '150'], ['300']],
	);

	await worker({concurrency: 50});
	await until(async () => (await redis.zcard('bull:test:completed')) === 450);
	await redis.zadd(
		'bull:test:completed',
		...(await redis.zrange('bull:test:completed', 0, -1)).flatMap(id => [Date.UTC(2100), id]),
	);
	const pages = await allJobs(executor, {status: 'completed'}, ([{event, id}]) => executor.remove(event, id));
	t.deepEqual(
		pages
			.flat()
			.map(({id}) => id)
			.sort(),
		ids.toSorted(),
	);
	await t.throwsAsync(executor.jobs({cursor: 'page 2'}), {instanceOf: TypeError, message: /`cursor`/});
});

const retries = {
	'retry()': ({executor}, event) => executor.retry(event, 'x'),
	"a dashboard's Retry": async ({queue}) => (await queue.getFailed())[0].retry(),
	"a dashboard's Retry that resets the counts": async ({queue}) =>
		(await queue.getFailed())[0].retry('failed', {resetAttemptsMade: true, resetAttemptsStarted: true}),
	"a dashboard's Retry all": ({queue}) => queue.retryJobs(),
};

for (const [title, retry] of Object.entries(retries)) {
	test(`${title} resumes at the failed step, or starts afresh with new keys after an undo`, async t => {
		const {define, effects, keys, broken} = shop();
		const {producer, worker, client} = await local(t, define);
		const [{bus, executor}, queue] = [producer(), new Queue('test', {connection: client()})];
		await worker();
		for (const [event, again, distinctKeys] of [
			['plain order', ['ship'], 3],
			['order', ['reserve', 'charge', 'ship'], 6],
		]) {
			keys.length = 0;
			broken.add('ship');
			await t.throwsAsync(bus.emitAsync(event, 1, {id: 'x'}));
			effects.length = 0;
			broken.clear();
			await retry({executor, queue}, event);
			t.deepEqual([await executor.result(event, 'x'), effects, new Set(keys).size], ['shipped', again, distinctKeys]);
			t.like(await executor.job(event, 'x'), {status: 'completed', error: undefined, undos: []});
		}

		await queue.close();
	});
}

test('a retried job has its attempts anew, and starts afresh if only a nested step was undone', async t => {
	const calls = [];
	const {producer, worker} = await local(t, bus =>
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
	);
	const {bus, executor} = producer();
	await worker();
	await t.throwsAsync(bus.emitAsync('e', 1, {id: 'x'}));
	await executor.retry('e', 'x');
	await t.throwsAsync(executor.result('e', 'x'));
	t.deepEqual(calls, ['first', 1, 2, 'first', 1, 2]);
});

test('a retried job has new keys if a step that timed out was undone after the job had failed', async t => {
	const [keys, undone, slow] = [[], gate(), gate()];
	const {producer, worker} = await local(t, bus =>
		bus.work('e', {
			name: 'a',
			timeout: 20,
			func: (input, {key}) => (keys.push(key) === 1 ? slow.promise : 'done'),
			undo: undone.open,
		}),
	);
	const {bus, executor} = producer();
	await worker();
	await t.throwsAsync(bus.emitAsync('e', 1, {id: 'x'}), {name: 'TimeoutError'});
	slow.open();
	await undone.promise;
	await executor.retry('e', 'x');
	t.deepEqual([await executor.result('e', 'x'), new Set(keys).size], ['done', 2]);
});

test('an aborted job can be retried, and retry() and remove() leave other jobs alone', async t => {
	const {define, effects, reached, open} = shop('charge');
	const {producer, worker} = await local(t, define);
	const [{bus, executor}, controller] = [producer(), new AbortController()];
	await worker();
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

test('remove() frees an id, and joining a kept job with other data warns', async t => {
	const {producer, worker, client} = await local(t, shop().define);
	const {bus, executor, warnings} = producer();
	await worker();
	await bus.emitAsync('echo', {a: 1, b: 2}, {id: 'x'});
	await bus.emitAsync('echo', {b: 2, a: 1}, {id: 'x'});
	t.deepEqual(warnings, []);
	t.deepEqual(await bus.emitAsync('echo', 'secret', {id: 'x'}), {a: 1, b: 2});
	t.regex(warnings.join(), /job "x" of event "echo" exists with other data/);
	t.notRegex(warnings.join(), /secret/);
	// Without the colon, the pattern would also match some of the random ids that workers have.
	const jobKeys = () => client().keys('*:cb-*');
	t.notDeepEqual(await jobKeys(), []);
	t.deepEqual(
		[await executor.remove('echo', 'x'), await jobKeys(), await bus.emitAsync('echo', 'new', {id: 'x'})],
		[true, [], 'new'],
	);
});

test('setLimits() holds for all workers together, until it is lifted', async t => {
	let [running, most] = [0, 0];
	const {producer, worker} = await local(t, bus =>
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
	);
	const {bus, executor} = producer();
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

test('check() names the unfinished jobs that a bus could not resume, and retry() runs one once the code fits again', async t => {
	const {define, effects, reached, open} = shop('ship');
	const step = name => ({name, func() {}});
	const {producer, worker} = await local(t, (bus, variant) => (variant ? bus.work('order', variant) : define(bus)));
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
});

ava('the operating methods name wrong arguments, and reject once the executor is closed', async t => {
	const executor = new QueueExecutor({connection: {path: '/nonexistent'}, queue: 'q'});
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
