import test from 'ava';
import {Executor, receive} from 'chainbus';
import {fakeClock, flush, gate, isCollected, never, setup, throwing, watched} from '../helpers/index.js';

async function statusOf(promise) {
	const state = watched(promise);
	await flush();
	return state.status;
}

/** Work that waits for a message if its input is `sleeper`, and otherwise until the test opens `slow`. */
function sleeperOr(slow) {
	const stay = (name, {complete}) => (name === 'sleeper' ? undefined : slow.promise.then(() => complete()));
	return [{name: 'stay', func: stay}, receive('m')];
}

test('onIdle waits for the submission behind a sleeper that has woken', async t => {
	const [executor, slow] = [new Executor(), gate()];
	await executor.enqueue(sleeperOr(slow), 'sleeper', {id: 'A', key: 1});
	await executor.enqueue(sleeperOr(slow), 'behind', {key: 1});
	await executor.onIdle();
	await executor.send(undefined, 'A', 'm');
	const idle = executor.onIdle();
	t.is(await statusOf(idle), 'pending');
	slow.open();
	await idle;
	t.deepEqual([executor.pending, executor.size], [0, 0]);
});

test('drain waits for a submission behind a key that a cancelled step still has', async t => {
	const {bus, calls} = setup();
	const slow = gate();
	const stay = name => calls.push(name) && (name === 'first' ? slow.promise : undefined);
	bus.work('e', {name: 'stay', func: stay}, {key: () => 1});
	await bus.enqueue('e', 'first', {id: 'A', delay: 1});
	await bus.enqueue('e', 'second');
	while (calls.length === 0) {
		await flush();
	}

	await bus.cancel('e', 'A');
	const drained = bus.drain();
	t.is(await statusOf(drained), 'pending');
	slow.open();
	await drained;
	t.deepEqual(calls, ['first', 'second']);
});

test("drain waits for a submission behind another bus's, unless that one sleeps", async t => {
	const [executor, slow] = [new Executor(), gate()];
	const [first, second] = [setup({executor}).bus, setup({executor}).bus];
	first.work('e', [receive('m'), {name: 'slow', func: () => slow.promise}], {key: () => 1});
	second.work('f', {name: 'quick', func() {}}, {key: () => 1});
	await first.enqueue('e', 1, {id: 'A'});
	await first.enqueue('e', 1, {id: 'B'});
	await second.enqueue('f');
	t.is(await statusOf(second.drain()), 'resolved');
	await first.send('e', 'A', 'm');
	t.is(await statusOf(second.drain()), 'pending');
});

const limits = {
	'a key': {key: () => 1},
	'a slot': {concurrency: 1},
	'a key and then a slot': {concurrency: 1, key: name => name.length},
};

for (const [what, limit] of Object.entries(limits)) {
	async function emitsBehindSleeper() {
		const site = setup();
		const slow = gate();
		site.bus.limit('e', limit);
		site.bus.work('e', sleeperOr(slow));
		site.bus.after('e', (name, _event, {status}) => site.calls.push(`${name} ${status}`));
		site.bus.emit('e', 'sleeper', {id: 'A'});
		site.bus.emit('e', 'one');
		site.bus.emit('e', 'two');
		await flush();
		return {...site, slow};
	}

	test(`drain does not wait for emits that wait for ${what} of a limit behind a sleeper`, async t => {
		const {bus, calls} = await emitsBehindSleeper();
		t.is(await statusOf(bus.drain()), 'resolved');
		t.deepEqual(calls, []);
	});

	test(`destroy() aborts the emits that wait for ${what} of a limit behind a sleeper`, async t => {
		const {bus, calls} = await emitsBehindSleeper();
		bus.destroy();
		await bus.drain();
		t.deepEqual(calls.sort(), ['one aborted', 'sleeper aborted', 'two aborted']);
	});

	test(`drain waits for a caller who waits for ${what} of a limit behind a sleeper`, async t => {
		const {bus} = await emitsBehindSleeper();
		bus.emitAsync('e', 'six');
		t.is(await statusOf(bus.drain()), 'pending');
	});

	test.serial(`drain waits for the emits that wait for ${what} of a limit once the sleeper has woken`, async t => {
		const clock = fakeClock(t);
		const {bus, calls} = setup();
		const slow = gate();
		const [stay] = sleeperOr(slow);
		bus.limit('e', limit);
		bus.work('e', [stay, {...receive('m', {timeout: 10}), error: {name: 'go on', func() {}}}]);
		bus.after('e', name => calls.push(name));
		['sleeper', 'one', 'two'].forEach(name => bus.emit('e', name));
		await flush();
		clock.tick(10);
		const drained = bus.drain();
		t.is(await statusOf(drained), 'pending');
		slow.open();
		await drained;
		t.deepEqual(calls, ['sleeper', 'one', 'two']);
	});
}

test("drain waits for an emit that only a limit's rate holds up, beside a sleeper", async t => {
	const {bus} = setup();
	bus.limit('e', {concurrency: 2, intervalCap: 1, interval: 600_000});
	bus.work('e', receive('m'));
	bus.emit('e');
	bus.emit('e');
	t.is(await statusOf(bus.drain()), 'pending');
	bus.destroy();
});

const withRetryIf = retryIf => ({
	name: 'start',
	func() {},
	tasks: {name: 'task', detached: true, retry: 1, retryIf, func: throwing('down')},
});

test('a retryIf that never settles does not hold drain after destroy()', async t => {
	const {bus, logged} = setup();
	bus.work('e', withRetryIf(never));
	await bus.emitAsync('e');
	await flush();
	bus.destroy();
	t.is(await statusOf(bus.drain()), 'resolved');
	t.deepEqual(logged(), ['down']);
});

test('a retryIf that fails after it was given up on is logged', async t => {
	const {bus, logged} = setup();
	const answer = gate();
	bus.work(
		'e',
		withRetryIf(() => answer.promise),
	);
	await bus.emitAsync('e');
	await flush();
	bus.destroy();
	answer.fail('late');
	await flush();
	t.deepEqual(logged(), ['down', 'late']);
});

test('a cancelled step that hangs keeps nothing of its submission in the executor', async t => {
	const executor = new Executor();
	const reference = new WeakRef({});
	await executor.enqueue({name: 'hang', func: never}, reference.deref(), {id: 'A', state: {data: reference.deref()}});
	await executor.cancel(undefined, 'A');
	t.true(await isCollected(reference));
});

test.serial('what is due at one Date shares a timer, which goes with the last to be cancelled', async t => {
	const clock = fakeClock(t);
	const executor = new Executor();
	const delay = new Date(1000);
	await Promise.all(['A', 'B'].map(id => executor.enqueue({name: 'a', func() {}}, 1, {id, delay})));
	await executor.cancel(undefined, 'A');
	t.is(clock.countTimers(), 1);
	await executor.cancel(undefined, 'B');
	t.is(clock.countTimers(), 0);
});

test.serial('a submission for a Date that has just passed starts after those that were due then', async t => {
	const clock = fakeClock(t);
	const [executor, calls] = [new Executor(), []];
	const submit = name => executor.submit({name, func: () => calls.push(name)}, 1, {delay: new Date(1000)});
	submit('first');
	clock.setSystemTime(1001);
	submit('second');
	await clock.runAllAsync();
	t.deepEqual(calls, ['first', 'second']);
});
