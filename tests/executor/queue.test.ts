import {AsyncLocalStorage} from 'node:async_hooks';
import test from 'ava';
import {Executor, QueueFullError} from 'chainbus';
import fc from 'fast-check';
import {fakeClock, flush, gate, isCollected, never, rejection, watched} from '../helpers/index.js';

const echo = {name: 'echo', func: input => input};
const recording = calls => ({name: 'record', func: input => void calls.push(input)});

test('concurrency counts submissions: steps, tasks and waits share one slot', async t => {
	const executor = new Executor({concurrency: 1});
	const calls = [];
	const slow = gate();
	const first = executor.submit(
		{
			...echo,
			initialDelay: 1,
			tasks: [{name: 'slow', func: () => slow.promise}, recording(calls)],
			next: {name: 'open', func: () => void setImmediate(() => slow.open(calls.push('opened')))},
		},
		'task',
	);
	const second = executor.submit(recording(calls), 'second');
	t.deepEqual([executor.pending, executor.size], [1, 1]);
	await Promise.all([first, second, executor.onIdle()]);
	t.deepEqual([calls, executor.pending, executor.size], [['task', 'opened', 'second'], 0, 0]);
});

test('higher priority starts first and ties keep their order, whichever are aborted meanwhile', async t => {
	await fc.assert(
		fc.asyncProperty(
			fc.array(fc.tuple(fc.integer({min: -3, max: 3}), fc.boolean()), {maxLength: 60, size: 'max'}),
			async items => {
				const executor = new Executor({concurrency: 2});
				const controller = new AbortController();
				const calls = [];
				executor.pause();
				const all = Promise.allSettled(
					items.map(([priority, aborts], index) =>
						executor.submit(recording(calls), index, {priority, signal: aborts ? controller.signal : undefined}),
					),
				);
				controller.abort();
				executor.start();
				await all;
				t.deepEqual(
					calls,
					[...items.keys()].filter(index => !items[index][1]).sort((a, b) => items[b][0] - items[a][0]),
				);
			},
		),
		{seed: 1, numRuns: 50},
	);
});

test.serial('intervalCap limits starts, and a queue that was emptied leaves no timer', async t => {
	const clock = fakeClock(t);
	const executor = new Executor({intervalCap: 2, interval: 100});
	const times = [];
	const results = Array.from({length: 7}, () =>
		watched(executor.submit({name: 'time', func: () => times.push(Date.now())})),
	);
	await clock.tickAsync(250);
	executor.clear();
	await flush();
	t.deepEqual(times, [0, 0, 100, 100, 200, 200]);
	t.deepEqual([results[6].status, clock.countTimers()], ['rejected', 0]);
});

test('past maxQueued a submission is refused, and a freed slot counts at once', async t => {
	const executor = new Executor({concurrency: 1, maxQueued: 1});
	const slow = gate();
	const accepted = [executor.submit({name: 'slow', func: () => slow.promise}), executor.submit(echo, 2)];
	t.like(await t.throwsAsync(executor.submit(echo), {instanceOf: QueueFullError}), {limit: 1});
	slow.open(1);
	t.deepEqual(await Promise.all(accepted), [1, 2]);

	const strict = new Executor({concurrency: 1, maxQueued: 0});
	t.deepEqual([await strict.submit(echo, 1), await strict.submit(echo, 2)], [1, 2]);
});

test('an unlimited executor can be paused, and nobody overtakes those that waited', async t => {
	const executor = new Executor();
	const calls = [];
	executor.start();
	executor.clear();
	executor.pause();
	executor.submit(recording(calls), 1);
	const idle = watched(executor.onIdle());
	await flush();
	t.deepEqual([calls, executor.size, idle.status], [[], 1, 'pending']);
	executor.start();
	executor.submit(recording(calls), 2);
	await executor.onIdle();
	t.deepEqual(calls, [1, 2]);
	await executor.onIdle();
});

test('clear rejects what it drops, and lets what runs finish', async t => {
	const executor = new Executor({concurrency: 1});
	const slow = gate();
	const results = [{name: 'slow', func: () => slow.promise}, echo, echo].map(work => watched(executor.submit(work)));
	executor.clear();
	slow.open('done');
	await executor.onIdle();
	await flush();
	t.like(results, [{value: 'done'}, {value: {name: 'AbortError'}}, {value: {name: 'AbortError'}}]);
	t.is(await executor.submit(echo, 1), 1);
});

test('an abort frees a place in the queue and its input, and a slot that a hung step holds', async t => {
	const executor = new Executor({concurrency: 1});
	const [running, queued] = [new AbortController(), new AbortController()];
	const reference = new WeakRef({});
	const results = [
		rejection(executor.submit({name: 'hung', func: never}, 1, {signal: running.signal})),
		rejection(executor.submit(echo, reference.deref(), {signal: queued.signal})),
		executor.submit(echo, 3),
	];
	queued.abort('queued');
	t.is(executor.size, 1);
	t.is(await results[1], 'queued');
	t.true(await isCollected(reference));
	running.abort('running');
	t.deepEqual(await Promise.all(results), ['running', 'queued', 3]);
});

test('a submission that is aborted between getting its slot and starting does not start', async t => {
	const executor = new Executor({concurrency: 1});
	const controller = new AbortController();
	const calls = [];
	executor.pause();
	const aborted = rejection(executor.submit(recording(calls), 1, {signal: controller.signal}));
	executor.start();
	controller.abort();
	await Promise.all([aborted, executor.submit(recording(calls), 2)]);
	t.deepEqual(calls, [2]);
});

test("a queued submission keeps its caller's AsyncLocalStorage context", async t => {
	const executor = new Executor({concurrency: 1});
	const storage = new AsyncLocalStorage();
	const read = () => executor.submit({name: 'read', func: () => storage.getStore() ?? 'none'});
	t.deepEqual(await Promise.all([storage.run(1, read), storage.run(2, read), read(), storage.run(3, read)]), [
		1,
		2,
		'none',
		3,
	]);
});

test('a wrong option is named', async t => {
	const wrong = [
		{concurrency: 0},
		{maxQueued: -1},
		{retry: Number.NaN},
		{retryDelay: '1'},
		{timeout: Infinity},
		{logger: console.log},
		{interval: undefined, intervalCap: 5},
		{intervalCap: undefined, interval: 5},
	];
	for (const options of wrong) {
		t.throws(() => new Executor(options), {
			instanceOf: TypeError,
			message: new RegExp(`^Expected \`${Object.keys(options)[0]}\``),
		});
	}

	await t.throwsAsync(new Executor().submit(echo, 1, {priority: Number.NaN}), {message: /`priority`/});
});
