import {getEventListeners} from 'node:events';
import {runInNewContext} from 'node:vm';
import test from 'ava';
import {backoff, Executor, sequence, TimeoutError} from 'chainbus';
import {fakeClock, flush, gate, never, recordingLogger, rejection, throwing, watched} from '../helpers/index.js';

const boom = new Error('boom');
const echo = {name: 'echo', func: input => input};

test('without value a step gets the previous output untouched, and only plain objects are merged', async t => {
	const executor = new Executor();
	for (const input of [{}, [1], new Date(), new Map(), 0, '', null, () => {}]) {
		t.is(await executor.submit(echo, input), input);
	}

	for (const input of [[1], new Date(), new (class {})(), Object.create(Object.create(null)), 0, null]) {
		t.is(await executor.submit({...echo, value: {a: 1}}, input), input);
	}

	for (const input of [Object.assign(Object.create(null), {b: 2}), runInNewContext('({b: 2})')]) {
		t.deepEqual(await executor.submit({...echo, value: {a: 1}}, input), {a: 1, b: 2});
	}
});

test('without error Work, submit rejects with the very value that was thrown', async t => {
	t.is(await rejection(new Executor().submit({name: 'fails', func: throwing(boom)})), boom);
});

test("retry defaults to the executor's, and an explicit 0 wins", async t => {
	const attempts = async (options, retry) =>
		rejection(new Executor(options).submit({name: 'a', retry, func: (input, {attempt}) => Promise.reject(attempt)}));
	t.deepEqual(
		[await attempts({}), await attempts({retry: 2}), await attempts({retry: 2}, 0), await attempts({retry: 2}, 1)],
		[1, 3, 1, 2],
	);
});

test.serial('initialDelay comes before the first attempt only, and retryDelay gets 1, 2, 3', async t => {
	const clock = fakeClock(t);
	const times = [];
	const func = () => {
		times.push(Date.now());
		throw boom;
	};

	const executor = new Executor({retryDelay: 7});
	const results = [
		watched(
			executor.submit({
				name: 'a',
				func,
				initialDelay: 1000,
				retry: 3,
				retryDelay: (attempts, error) => error === boom && attempts * 100,
			}),
		),
	];
	await clock.runAllAsync();
	results.push(watched(executor.submit({name: 'b', func, retry: 1})));
	await clock.runAllAsync();
	t.deepEqual(times, [1000, 1100, 1300, 1600, 1600, 1607]);
	t.deepEqual(
		results.map(({value}) => value),
		[boom, boom],
	);
});

test('backoff grows, is capped, and jitters downward', t => {
	t.deepEqual([1, 2, 3, 4, 5000].map(backoff({base: 10, factor: 3, max: 200})), [10, 30, 90, 200, 200]);
	t.deepEqual([1, 2, 5000].map(backoff()), [100, 200, 2 ** 31 - 1]);
	t.is(backoff({base: 0})(5000), 0);
	const delays = Array.from({length: 200}, () => backoff({jitter: 0.25})(1));
	t.true(delays.every(delay => delay >= 75 && delay <= 100) && new Set(delays).size > 1);
	for (const [name, value] of Object.entries({base: -1, factor: 0.5, max: Infinity, jitter: 2})) {
		t.throws(() => backoff({[name]: value}), {message: new RegExp(`\`${name}\``)});
	}
});

test("a broken retryDelay or retryIf fails the step, and the step's own error is logged", async t => {
	const {logger, errors} = recordingLogger();
	const submit = more => new Executor({logger}).submit({name: 'a', retry: 1, func: throwing(boom), ...more});
	await t.throwsAsync(submit({retryDelay: () => Number.NaN}), {
		instanceOf: TypeError,
		message: /`retryDelay\(\)` of step "a".*got NaN/,
	});
	t.is(await rejection(submit({retryIf: throwing('policy')})), 'policy');
	t.is(await rejection(submit({retryIf: async () => false})), boom);
	t.deepEqual(
		errors.map(({error}) => error),
		[boom, boom],
	);
});

test('endless retries without a delay still let a timeout end them', async t => {
	await t.throwsAsync(new Executor().submit({name: 'a', retry: Infinity, func: throwing(boom)}, 1, {timeout: 5}), {
		instanceOf: TimeoutError,
	});
});

test.serial('timeout is for each attempt, fires its signal, and leaves no timer', async t => {
	const clock = fakeClock(t);
	const signals = [];
	const result = watched(
		new Executor({timeout: 50}).submit({
			name: 'slow',
			retry: 1,
			func: (input, {signal}) => signals.push(signal) && never(),
		}),
	);
	await clock.tickAsync(99);
	t.deepEqual(
		signals.map(({aborted}) => aborted),
		[true, false],
	);
	await clock.tickAsync(1);
	t.like(result.value, {name: 'TimeoutError', timeout: 50, message: 'Step "slow" timed out after 50 ms'});
	t.is(await new Executor().submit({...echo, timeout: 1000}, 1, {timeout: 1000}), 1);
	t.is(clock.countTimers(), 0);
});

test("tasks start together with next, and a task's failure waits for all else", async t => {
	const started = [];
	const slow = gate();
	const step = (name, func) => ({name, func: input => started.push(`${name} ${input}`) && func()});
	const result = watched(
		new Executor().submit({
			name: 'a',
			func: () => 1,
			tasks: [step('fails', throwing(boom)), step('slow', () => slow.promise)],
			next: step('next', () => 2),
		}),
	);
	await flush();
	t.deepEqual([started, result.status], [['fails 1', 'slow 1', 'next 1'], 'pending']);
	slow.open();
	await flush();
	t.is(result.value, boom);
});

test('a detached task is not waited for, and its failure is logged', async t => {
	const {logger, errors} = recordingLogger();
	const slow = gate();
	const executor = new Executor({logger, concurrency: 1});
	t.is(await executor.submit({...echo, tasks: [{name: 'mail', detached: true, func: () => slow.promise}]}, 1), 1);
	t.is(await executor.submit(echo, 2), 2);
	slow.fail(boom);
	await flush();
	t.like(errors, [{error: boom, message: 'chainbus: detached task "mail" failed: boom'}]);
});

test.serial('an abort rejects at once, running or waiting, and starts no retry and no error Work', async t => {
	const clock = fakeClock(t);
	const {logger, errors} = recordingLogger();
	const calls = [];
	const error = {name: 'fallback', func: () => calls.push('error Work')};
	const obeying = (input, {signal}) =>
		new Promise((resolve, reject) => {
			signal.addEventListener('abort', () => reject(signal.reason));
		});

	for (const step of [
		{func: never},
		{func: obeying},
		{func: obeying, timeout: 500},
		{func: throwing(boom), retryDelay: 500},
		{func: never, initialDelay: 500},
	]) {
		const controller = new AbortController();
		const result = watched(
			new Executor({logger}).submit(
				[
					{
						name: 'a',
						retry: 3,
						error,
						...step,
						func: (...parameters) => calls.push('call') && step.func(...parameters),
					},
					error,
				],
				1,
				{signal: controller.signal},
			),
		);
		await flush();
		controller.abort('reason');
		await flush();
		t.deepEqual([result.value, clock.countTimers(), getEventListeners(controller.signal, 'abort')], ['reason', 0, []]);
		t.deepEqual(calls.splice(0), step.initialDelay ? [] : ['call']);
	}

	t.is(await rejection(new Executor().submit(error, 1, {signal: AbortSignal.abort('before')})), 'before');
	t.deepEqual([calls, errors.map(({error}) => error)], [[], [boom]]);
});

test('failures that an abort overtakes or leaves behind are logged', async t => {
	const {logger, errors} = recordingLogger();
	const [plain, supervised] = [gate(), gate()];
	const controller = new AbortController();
	const tasks = [
		{name: 'early', func: throwing('early')},
		{name: 'plain', func: () => plain.promise},
		{name: 'supervised', undo() {}, func: () => supervised.promise},
	];
	const result = rejection(new Executor({logger}).submit({...echo, tasks}, 1, {signal: controller.signal}));
	await flush();
	controller.abort();
	await result;
	plain.fail('plain');
	supervised.fail('supervised');
	await flush();
	t.deepEqual(errors.map(({error}) => error).sort(), ['early', 'plain', 'supervised']);
});

test('nested Work runs in the same slot, takes its own timeout, and is aborted with its step', async t => {
	const executor = new Executor({concurrency: 1});
	const nesting = (work, options) => ({name: 'outer', func: (input, {submit}) => submit(work, input, options)});
	t.is(await executor.submit(nesting(nesting(echo)), 1), 1);
	await t.throwsAsync(executor.submit(nesting({name: 'inner', func: never}, {timeout: 1})), {
		message: /submitted by step "outer" timed out/,
	});
	await t.throwsAsync(executor.submit(nesting({name: 'inner'})), {instanceOf: TypeError});
	let signal;
	await t.throwsAsync(
		executor.submit(nesting({name: 'inner', func: (input, context) => (signal = context.signal) && never()}), 1, {
			timeout: 1,
		}),
		{instanceOf: TimeoutError},
	);
	t.true(signal.aborted);
});

function deepFreeze(value) {
	for (const child of Object.values(Object.freeze(value))) {
		if (typeof child === 'object') {
			deepFreeze(child);
		}
	}

	return value;
}

test('a definition is never changed, and can run again and concurrently', async t => {
	const work = deepFreeze([
		{
			name: 'a',
			value: {base: 10},
			retry: 1,
			func: ({base, n}, {attempt}) => (attempt === 1 ? Promise.reject(boom) : base + n),
			tasks: [echo],
			next: echo,
		},
		echo,
	]);
	const executor = new Executor();
	t.deepEqual(await Promise.all([1, 2, 3].map(n => executor.submit(work, {n}))), [11, 12, 13]);
});

test('a definition that its owner changed is checked and run anew', async t => {
	const executor = new Executor();
	const work = [{name: 'a', func: () => 1}];
	await executor.submit(work);
	work.push({name: 'b', func: () => 2});
	t.is(await executor.submit(work), 2);
	work[0].retry = -1;
	await t.throwsAsync(executor.submit(work), {instanceOf: TypeError});
});

test('100,000 steps run, linked, listed, built or nested as tasks', async t => {
	let count = 0;
	const step = {name: 'add', func: () => ++count};
	let [linked, nested, built] = [undefined, undefined, sequence()];
	for (let index = 0; index < 100_000; index++) {
		linked = {...step, next: linked};
		nested = {...step, tasks: nested};
		built = built.step('add', step.func);
	}

	for (const work of [linked, Array.from({length: 100_000}, () => step), built, nested]) {
		count = 0;
		await new Executor().submit(work);
		t.is(count, 100_000);
	}
});

test('wrong Work is a TypeError naming the step, before anything runs', async t => {
	let calls = 0;
	const func = () => calls++;
	const cycle = {name: 'loop', func};
	cycle.error = {name: 'back', func, tasks: [cycle]};
	const selfHolding = [];
	selfHolding.push(selfHolding);
	const wrong = [
		[{name: 'b'}, 'Expected `func` of step "b" to be a function, got undefined'],
		[{func}, /`next.name` of step "first"/],
		[{name: 'b', func, retry: -1}, 'Expected `retry` of step "b" to be an integer from 0 up, got -1 (number)'],
		[{name: 'b', func, retry: 1.5}, /`retry` of step "b"/],
		[{name: 'b', func, retryDelay: 2 ** 31}, /`retryDelay` of step "b"/],
		[{name: 'b', func, initialDelay: -1}, /`initialDelay` of step "b"/],
		[{name: 'b', func, timeout: '5'}, /`timeout` of step "b"/],
		[{name: 'b', func, undo: true}, /`undo` of step "b"/],
		[{name: 'b', func, error: func}, /`error` of step "b" to be a Work object.*got a function/],
		[{name: 'b', func, tasks: [null]}, /`tasks\[0]` of step "b"/],
		[[], /`next` of step "first" to be a sequence of at least one step/],
		[sequence(), /at least one step/],
		[cycle, /cycle.*of step "back" leads back to step "loop"/],
		[selfHolding, /cycle/],
	];
	for (const [next, message] of wrong) {
		await t.throwsAsync(new Executor().submit({name: 'first', func, next}), {instanceOf: TypeError, message});
		await t.throwsAsync(new Executor().submit([{name: 'first', func}, next]), {instanceOf: TypeError});
	}

	await t.throwsAsync(new Executor().submit([]), {message: /`work` to be a sequence/});
	await t.throwsAsync(new Executor().submit(), {message: /`work`.*got undefined/});
	t.is(calls, 0);
});

test('the monitor tells of each step, and its listeners harm nothing', async t => {
	const {logger, errors} = recordingLogger();
	const executor = new Executor({logger});
	const seen = [];
	executor.monitor.once('start', throwing('listener'));
	for (const type of ['start', 'retry', 'success', 'failure']) {
		executor.monitor.on(type, ({name, id, submissionId, attempt, error, output, delay}) =>
			seen.push(
				[type, name, id, submissionId, attempt, error ?? output, delay].filter(part => part !== undefined).join(' '),
			),
		);
	}

	await rejection(
		executor.submit(
			[
				{name: 'a', id: 'own', retry: 1, func: (input, {attempt, id}) => (attempt === 1 ? Promise.reject('once') : id)},
				{name: 'b', func: throwing('bad')},
			],
			1,
			{id: 's'},
		),
	);
	t.deepEqual(seen, [
		'start a own s 1',
		'retry a own s 1 once 0',
		'success a own s 2 own',
		'start b s:1 s 1',
		'failure b s:1 s 1 bad',
	]);
	t.like(errors, [{error: 'listener'}]);
});

test('generated ids and keys differ between submissions, and keys do even with one id', async t => {
	const executor = new Executor();
	const read = options => executor.submit({name: 'a', func: (input, {id, key}) => [id, key]}, 1, options);
	const all = await Promise.all([read(), read(), read({id: 'same'}), read({id: 'same'})]);
	t.deepEqual([new Set(all.map(([id]) => id)).size, new Set(all.map(([, key]) => key)).size], [3, 4]);
});
