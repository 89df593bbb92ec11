import test from 'ava';
import {receive} from 'chainbus';
import {QueueExecutor, startWorker} from 'chainbus/bullmq';
import {cluster, test as withRedis, until} from '../bullmq/harness.js';
import {culpritOf, inspected, outline} from './harness.js';

async function queued(t) {
	const closing = [];
	const {address, redis} = await cluster(t);
	t.teardown(() => Promise.all(closing.map(one => one.close())));
	const executor = new QueueExecutor({...address, connectTimeout: 1000, logger: {error() {}}});
	closing.push(executor);
	const page = await inspected(t, {executor}, {executor});
	return {
		...page,
		executor,
		redis,
		work: async () => closing.push(await startWorker(page.bus, {...address, logger: page.logger})),
	};
}

withRedis('a failed job shows its steps and its error, and can be retried', async t => {
	const {bus, executor, work, get, post} = await queued(t);
	let isBroken = true;
	bus.work('pay', [
		{name: 'reserve', func() {}, undo() {}},
		{name: 'charge', func: () => (isBroken ? Promise.reject(new Error('declined')) : 'paid')},
	]);
	await work();
	await bus.emitSettled('pay', 'secret', {id: 'A/1 &x'});
	const address = {event: 'pay', id: 'A/1 &x'};
	t.like((await get('/jobs', {status: 'failed'})).rows, [
		{...address, step: 'charge', error: {title: 'Error: declined'}},
	]);
	const job = await get('/job', address);
	t.like(job, {steps: [{name: 'reserve'}], undos: ['reserve']});
	t.notRegex(JSON.stringify(job), /secret/);

	isBroken = false;
	t.true(await post('/retry', address));
	t.is(await executor.result('pay', address.id), 'paid');
	t.false(await post('/retry', address));
	t.is(await get('/job', {event: 'pay', id: 'other'}), null);
});

withRedis('jobs come a page at a time, and a whole id is found on any page', async t => {
	const {bus, get} = await queued(t);
	bus.work('pay', {name: 'charge', func() {}});
	await Promise.all(Array.from({length: 120}, (_, index) => bus.emitAsync('pay', 0, {id: `#${index}.`, wait: false})));
	const first = await get('/jobs');
	const second = await get('/jobs', {cursor: first.cursor});
	t.deepEqual([first.rows.length, second.rows.length, second.cursor], [100, 20, undefined]);
	for (const {id} of [first.rows[0], second.rows[0]]) {
		t.deepEqual(
			(await get('/jobs', {id})).rows.map(job => job.id),
			[id],
		);
		t.deepEqual((await get('/jobs', {id, event: 'pay', status: 'failed'})).rows, []);
	}
});

withRedis('a queue that cannot be read is reported to the page, whose runs go on', async t => {
	const {redis, send, get} = await queued(t);
	await redis.stop();
	const {status, body} = await send('GET', '/jobs');
	t.is(status, 500);
	t.regex(body, /Redis/);
	t.like(await get('/runs'), {seen: 0});
});

withRedis('a job says what it waits for, and cancelling it undoes its steps', async t => {
	const {bus, work, get, post, calls, note} = await queued(t);
	bus.work('pay', [{name: 'reserve', func() {}, undo: note('released')}, receive('payment', {timeout: 600_000})]);
	await work();
	await bus.enqueue('pay', 0, {id: '1'});
	const address = {event: 'pay', id: '1'};
	await until(async () => (await get('/job', address)).status === 'delayed');
	const [row] = (await get('/jobs')).rows;
	t.like(row.waitsFor, [{kind: 'receive', step: 'payment'}]);
	t.true(row.waitsFor[0].until > Date.now());

	t.true(await post('/cancel', address));
	await until(async () => (await get('/job', address)).status === 'failed');
	t.deepEqual(calls, ['released']);
	t.false(await post('/cancel', address));
});

test('without an executor there are no jobs', async t => {
	const {send, get} = await inspected(t);
	t.like(await get('/overview'), {hasJobs: false});
	t.like(await send('POST', '/retry'), {status: 404});
});

withRedis(
	'on a worker, a job has a waterfall of its attempts and undos, which opens at the one that failed it',
	async t => {
		const {bus, work, rows, get} = await queued(t);
		bus.work('pay', [
			{name: 'reserve', func() {}, undo() {}},
			{name: 'charge', retry: 1, func: () => Promise.reject(new Error('declined'))},
		]);
		await work();
		await bus.emitSettled('pay', 1, {id: 'A'});

		const failedJob = async () => (await rows({status: 'failed'})).find(({kind}) => kind === 'job');
		await until(failedJob);
		const run = await get('/run', {key: (await failedJob()).key});
		t.deepEqual(outline(run), [
			'job pay: failed',
			'  attempt reserve 1: completed',
			'  attempt charge 1: failed',
			'  attempt charge 2: failed',
			'  undo reserve: completed',
		]);
		t.like(culpritOf(run), {name: 'charge', attempt: 2, error: {title: 'Error: declined'}});
	},
);
