import {Queue} from 'bullmq';
import {day, gate, rejection} from '../helpers/index.js';
import {test, until} from './harness.js';
import {local, shop, statusIs} from './local.js';

function dashboard(t, {address}) {
	const queue = new Queue('test', {connection: address.connection});
	t.teardown(() => queue.close());
	return queue;
}

const moves = {
	'given priority 0': {move: job => job.changePriority({priority: 0})},
	'put first with priority 0': {move: job => job.changePriority({priority: 0, lifo: true})},
	'given another priority': {move: job => job.changePriority({priority: 5})},
	promoted: {delay: day, move: job => job.promote()},
	'given priority 0 and promoted': {
		delay: day,
		move: job => job.changePriority({priority: 0}).then(() => job.promote()),
	},
	'given another delay': {delay: day, move: job => job.changeDelay(1)},
	'given priority 0 in a paused queue': {
		move: (job, queue) => queue.pause().then(() => job.changePriority({priority: 0})),
	},
};

for (const [how, {delay, move}] of Object.entries(moves)) {
	test(`a job that was ${how} runs no step after a cancel or an abort`, async t => {
		const {define, effects} = shop();
		const site = await local(t, define);
		const {bus, executor} = site.producer();
		const queue = dashboard(t, site);
		const controller = new AbortController();
		const cancelled = rejection(bus.emitAsync('order', 0, {id: 'cancelled', delay}));
		const aborted = rejection(bus.emitAsync('order', 0, {id: 'aborted', delay, signal: controller.signal}));
		await until(async () => (await queue.getJobs()).length === 2);
		for (const job of await queue.getJobs()) {
			await move(job, queue);
		}

		controller.abort();
		t.true(await bus.cancel('order', 'cancelled'));
		t.like(await cancelled, {name: 'AbortError', code: 'CANCELLED'});
		await aborted;
		await statusIs(executor, 'order', 'aborted', undefined);

		await queue.resume();
		await site.worker();
		await bus.emitAsync('echo', 'only this');
		t.deepEqual(effects, ['only this']);
	});
}

test('jobs of one key go one at a time after the queue was obliterated', async t => {
	const started = [];
	const held = gate();
	const site = await local(t, bus => {
		const func = name => started.push(name) && held.promise;
		bus.work('keyed', {name: 'keyed', func}, {key: () => 'one'});
		bus.work('other', {name: 'other', func() {}});
	});
	const {bus} = site.producer();
	for (const name of ['removed', 'left 1', 'left 2']) {
		await bus.enqueue('keyed', name);
	}

	await dashboard(t, site).obliterate();
	await site.worker({concurrency: 5});
	await until(() => started.length === 1);
	const last = bus.emitAsync('keyed', 'new');
	await bus.emitAsync('other');
	t.deepEqual(started, ['left 1']);

	held.open();
	await last;
	t.deepEqual(started, ['left 1', 'left 2', 'new']);
});

test('a reused id runs when a dashboard removes the cancelled job that it waits for', async t => {
	const {define, reached} = shop('charge');
	const site = await local(t, define);
	const {bus, executor} = site.producer();
	const first = await site.worker();
	await bus.enqueue('order', 0, {id: 'x'});
	await reached('charge');
	await first.worker.close({timeout: 0});
	await bus.cancel('order', 'x');
	await bus.enqueue('order', 0, {id: 'x'});
	const [cancelled] = await dashboard(t, site).getJobs('wait');
	await cancelled.remove();
	await site.worker();
	await reached('charge', 2);
	t.like(await executor.job('order', 'x'), {status: 'running'});
});
