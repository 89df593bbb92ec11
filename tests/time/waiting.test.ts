import {AsyncLocalStorage} from 'node:async_hooks';
import test from 'ava';
import {Executor, parallel, receive, sequence, sleep, TimeoutError} from 'chainbus';
import {fakeClock, flush, gate, never, rejection, setup, throwing, watched} from '../helpers/index.js';

const days = 86_400_000;
const now = {name: 'now', func: () => Date.now()};
const echo = {name: 'echo', func() {}};

test.serial('sleep hands its input on at a time that is fixed when it begins, however far off', async t => {
	const clock = fakeClock(t);
	const executor = new Executor({timeout: 10});
	const times = [
		[100 * days, 100 * days],
		[new Date(5000), 5000],
		[({at}) => at, 70],
		[({at}) => new Date(at * 2), 140],
		[-5, 0],
		[new Date(-5), 0],
	];
	const results = times.map(([until]) =>
		executor.submit([sleep('wait', until), {name: 'read', func: ({at}) => [at, Date.now()]}], {at: 70}),
	);
	await clock.runAllAsync();
	t.deepEqual(
		await Promise.all(results),
		times.map(([, time]) => [70, time]),
	);
});

const placesOfWaits = {
	'a sequence': wait => sequence().step(wait).step(echo),
	'error Work': wait => ({name: 'fails', func: throwing('x'), error: wait}),
	'a task': wait => ({...echo, tasks: [wait, echo]}),
	'every branch': wait => parallel('p', [wait, parallel('q', [echo, sleep('shorter', 10)])]),
	'a branch before others that wait their turn': wait => parallel('p', [wait, echo], {concurrency: 1}),
};

for (const [place, build] of Object.entries(placesOfWaits)) {
	test.serial(`a sleep or a receive in ${place} holds no slot, and needs one to go on`, async t => {
		const clock = fakeClock(t);
		for (const wait of [sleep('wait', 100), receive('wait')]) {
			const executor = new Executor({concurrency: 1});
			const other = gate();
			const sleeper = watched(executor.submit(build(wait), 1, {id: 'a'}));
			await clock.tickAsync(20);
			await executor.onIdle();
			executor.submit({name: 'other', func: () => other.promise});
			t.deepEqual([executor.pending, executor.size], [1, 0]);
			await executor.send(undefined, 'a', 'wait');
			await clock.tickAsync(100);
			executor.clear();
			t.deepEqual([sleeper.status, executor.size], ['pending', 1]);
			other.open();
			await flush();
			t.deepEqual([sleeper.status, executor.pending, clock.countTimers()], ['resolved', 0, 0]);
		}
	});
}

test.serial('a submission keeps its slot while any of it runs, and in a retryDelay', async t => {
	const clock = fakeClock(t);
	const busy = {name: 'busy', func: never};
	for (const work of [
		{...echo, tasks: busy, next: sleep('s', 10)},
		parallel('p', [sleep('s', 10), busy]),
		{name: 'a', retry: 1, retryDelay: 5000, func: throwing('x')},
	]) {
		const executor = new Executor({concurrency: 1});
		watched(executor.submit(work));
		const other = watched(executor.submit(echo));
		await clock.tickAsync(2000);
		t.is(other.status, 'pending');
	}
});

test.serial('a sleeper keeps its key, its priority, its context and its undos', async t => {
	const clock = fakeClock(t);
	const {bus, calls} = setup({executor: new Executor({concurrency: 1})});
	const storage = new AsyncLocalStorage();
	bus.work(
		'e',
		[
			{name: 'a', func() {}, undo: name => calls.push(`undo ${name}`)},
			sleep('s', 100),
			{name: 'b', func: name => calls.push(`${name} ${storage.getStore()}`) && name === 'a1' && throwing('x')()},
		],
		{key: ([key]) => key},
	);
	bus.work('block', {...echo, initialDelay: 150});
	for (const [name, priority] of [
		['a1', 0],
		['a2', 9],
		['b1', 5],
	]) {
		storage.run(name, () => bus.emitSettled('e', name, {priority}));
	}

	await clock.tickAsync(1);
	bus.emit('block');
	await clock.runAllAsync();
	t.deepEqual(calls, ['b1 b1', 'a1 a1', 'undo a1', 'a2 a2']);
});

test.serial(
	"the timeout of a receive is its step's TimeoutError, so retries, error Work and undo apply, and defaults do not",
	async t => {
		const clock = fakeClock(t);
		const {bus, calls, note} = setup({executor: new Executor({retry: 5, timeout: 10})});
		const remind = {name: 'remind', retry: 0, func: ({error}) => calls.push(Date.now()) && throwing(error)()};
		bus.work('e', [
			{...echo, undo: note('undo')},
			{...receive('payment', {timeout: 30 * days}), error: remind},
		]);
		bus.work('twice', {...receive('payment'), timeout: 10, retry: 1, error: now});
		const results = Promise.all([rejection(bus.emitAsync('e')), bus.emitAsync('twice')]);
		await clock.runAllAsync();
		const [error, time] = await results;
		t.true(error instanceof TimeoutError);
		t.deepEqual([error.timeout, calls, time], [30 * days, [30 * days, 'undo'], 20]);
	},
);

test.serial('an abort, a timeout or a failed sibling ends a wait, and leaves no timer', async t => {
	const clock = fakeClock(t);
	const {bus, calls, note, errors} = setup();
	bus.work('e', [{...echo, undo: note('undo')}, sleep('nap', days)]);
	bus.work(
		'p',
		parallel('p', [receive('m', {timeout: days}), [sleep('short', 5), {name: 'fails', func: throwing('x')}]]),
	);
	const results = Promise.all([rejection(bus.emitAsync('e', 1, {timeout: 10})), rejection(bus.emitAsync('p'))]);
	await clock.tickAsync(10);
	t.like(await results, [{message: 'Event "e" timed out after 10 ms, in step "nap"'}, 'x']);
	await bus.drain();
	t.deepEqual([calls, errors, clock.countTimers()], [['undo'], [], 0]);
});

test('a wait that could not be resumed is refused, as is bad input', async t => {
	const nap = sleep('nap', 1);
	const submit = work => new Executor().submit(work);
	const wrong = [
		[() => sleep('a', Number.NaN), /`until` of step "a"/],
		[() => sleep('a', new Date('never')), /`until`/],
		[() => sleep('a', Infinity), /`until`/],
		[() => sleep('', 1), /`name`/],
		[() => receive('a', {timeout: -1}), /`timeout` of step "a"/],
		[() => submit(sleep('a', () => '3 days')), /`until\(\)` of step "a".*got "3 days"/],
		[() => submit({...nap, timeout: 5}), /`timeout` of step "nap"/],
		[() => submit({...echo, tasks: [[{...echo, detached: true}, nap]]}), /detached task "echo".*got step "nap"/],
		[
			() => submit({...parallel('p', [parallel('q', [nap])]), retry: 1}),
			/`retry` of step "p" to be on the steps of its branches/,
		],
		[() => submit({...parallel('p', [nap]), timeout: 1}), /`timeout` of step "p"/],
		[
			() => submit({name: 'outer', func: (input, context) => context.submit([echo, nap])}),
			/step "outer" submits.*got step "nap"/,
		],
		[() => submit({name: 'outer', func: nap.func}), /"outer" calls the `func` of a sleep/],
		[() => setup().bus.send('e', 1, 'm'), /`id`/],
		[() => setup().bus.send('e', '1', ''), /`name`/],
		[() => setup().bus.send('e', '1', 'm', 1, {key: 1}), /`key`/],
		[() => setup().bus.cancel('*', '1'), /`event`/],
		[() => setup({executor: {submit}}).bus.cancel('e', '1'), /has a `cancel` method/],
	];
	for (const [call, message] of wrong) {
		await t.throwsAsync(async () => call(), {instanceOf: TypeError, message});
	}
});

test('explain shows what a step waits for', t => {
	const {bus} = setup();
	bus.work('e', [sleep('a', 5), sleep('b', new Date(0)), sleep('c', () => 1), receive('d', {timeout: 7})]);
	t.deepEqual(
		String(bus.explain('e'))
			.split('\n')
			.slice(2)
			.map(line => line.slice(6)),
		[
			'a (sleeps 5 ms)',
			'b (sleeps until 1970-01-01T00:00:00.000Z)',
			'c (sleeps)',
			'd (waits for its message, timeout 7 ms)',
		],
	);
});
