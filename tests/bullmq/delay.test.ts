import {parallel} from 'chainbus';
import {day} from '../helpers/shared-time.js';
import {timed} from './clock.js';
import {test, until} from './harness.js';
import {local, shop, statusIs} from './local.js';

test('a job that has not started needs no worker to be aborted or cancelled, and frees its id', async t => {
	const {define, effects} = shop();
	const site = await local(t, define);
	const {bus, executor, pass} = timed(t, site);
	await t.throwsAsync(bus.emitAsync('echo', 0, {id: 'aborted', delay: day, timeout: 200}), {name: 'TimeoutError'});
	await until(async () => (await executor.job('echo', 'aborted')) === undefined);

	const outcomes = [
		bus.emitSettled('echo', 'queued', {id: 'queued'}),
		bus.emitSettled('echo', 'old', {id: 'delayed', delay: day}),
	];
	await statusIs(executor, 'echo', 'delayed', 'delayed');
	t.deepEqual(await Promise.all(['queued', 'delayed', 'unknown'].map(id => bus.cancel('echo', id))), [
		true,
		true,
		false,
	]);
	t.deepEqual(
		(await Promise.all(outcomes)).map(({error}) => error.name),
		['AbortError', 'AbortError'],
	);

	await site.worker();
	await bus.emitAsync('echo', 'new', {id: 'delayed'});
	t.true(await executor.retry('echo', 'queued'));
	await executor.result('echo', 'queued');
	t.deepEqual(effects, ['new', 'queued']);

	for (const id of ['first', 'second']) {
		await pass(8 * day);
		await bus.enqueue('echo', 0, {id, delay: day});
		await bus.cancel('echo', id);
	}

	t.is(await site.server.call('ZCARD', 'bull:test:failed'), 1);
});

test('a cancel stops a running job whoever waits for it, and is not logged', async t => {
	const {define, effects, reached} = shop('charge');
	const {producer, worker} = await local(t, define);
	const {bus} = producer();
	const {errors} = await worker();
	const outcomes = [1, 2].map(() => bus.emitSettled('order', 0, {id: 'x'}));
	await reached('charge');
	t.true(await producer().bus.cancel('order', 'x'));
	t.deepEqual(
		(await Promise.all(outcomes)).map(({error}) => error.code),
		['CANCELLED', 'CANCELLED'],
	);
	t.deepEqual([effects, errors], [['reserve', 'charge', 'release'], []]);
});

async function flaky(t, wrap = step => step, fields = {initialDelay: day, retryDelay: 2 * day}) {
	const attempts = [];
	const site = await local(t, bus =>
		bus.work(
			'e',
			wrap({
				name: 'flaky',
				retry: 2,
				...fields,
				func(input, {attempt}) {
					attempts.push(attempt);
					throw new Error(`down ${attempt}`);
				},
			}),
		),
	);
	return {...timed(t, site), attempts, worker: site.worker};
}

test('long delays before attempts wait in Redis, and keep their time and count on another worker', async t => {
	const {bus, executor, worker, pass, rest, attempts} = await flaky(t);
	const outcome = bus.emitSettled('e', 0, {id: 'x'});
	const seen = [];
	for (let days = 0; days < 5; days++) {
		const running = await worker();
		await rest('e', 'x');
		t.like((await executor.job('e', 'x')).waitsFor, [{kind: 'delay', step: 'flaky'}]);
		await running.worker.close();
		t.deepEqual(running.errors, []);
		seen.push(attempts.length);
		await pass(day);
	}

	await worker();
	t.like(await outcome, {error: {message: 'down 3'}});
	t.deepEqual(
		[seen, attempts],
		[
			[0, 1, 1, 2, 2],
			[1, 2, 3],
		],
	);
});

test('the last failure before a cancelled delay is logged', async t => {
	const {bus, executor, worker, rest} = await flaky(t, undefined, {retryDelay: day});
	const {errors} = await worker();
	await bus.enqueue('e', 0, {id: 'x'});
	await rest('e', 'x');
	await bus.cancel('e', 'x');
	await statusIs(executor, 'e', 'x', 'failed');
	t.deepEqual(
		errors.map(({error}) => error.message),
		['down 1'],
	);
});

test('a long delay in a step without a checkpoint of its own stays on the worker', async t => {
	const {bus, worker, attempts} = await flaky(
		t,
		step => parallel('both', [[{name: 'before', func: () => void attempts.push('before')}, step]]),
		{retry: 1, retryDelay: 1000},
	);
	await worker();
	await t.throwsAsync(bus.emitAsync('e', 0), {message: 'down 2'});
	t.deepEqual(attempts, ['before', 1, 2]);
});
