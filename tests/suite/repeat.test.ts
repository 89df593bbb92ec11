import {receive, repeat} from 'chainbus';
import {day, inProcess, onEveryExecutor, onEveryStore, until} from './harness/index.js';
import {failing, siteWith} from './harness/one-event.js';

const count = (effects, fields?) => ({name: 'count', func: n => (effects.push(n + 1), n + 1), ...fields});

onEveryExecutor('repeat runs on its own last output until `until` is true, and at least once', async (t, start) => {
	const {bus, effects} = await siteWith(start, ({effects}) => repeat('r', count(effects), {until: async n => n >= 3}));
	t.is(await bus.emitAsync('e', 0), 3);
	t.is(await bus.emitAsync('e', 7), 8);
	t.deepEqual(effects, [1, 2, 3, 8]);
});

onEveryExecutor('each round has a context.key of its own', async (t, start) => {
	const {bus} = await siteWith(start, () =>
		repeat('r', {name: 'key', func: (keys, {key}) => [...keys, key]}, {until: keys => keys.length === 3}),
	);
	t.is(new Set(await bus.emitAsync('e', [])).size, 3);
});

onEveryExecutor('past its max repeat fails with a RangeError, and every round is undone', async (t, start) => {
	const {bus, effects} = await siteWith(start, ({effects}) =>
		repeat('r', count(effects, {undo: n => effects.push(-n)}), {until: () => false, max: 3, delay: 1}),
	);
	await t.throwsAsync(bus.emitAsync('e', 0), {instanceOf: RangeError, message: /"r" has run its `max` of 3 rounds/});
	t.deepEqual(effects, [1, 2, 3, -3, -2, -1]);
});

onEveryExecutor('the delay between rounds holds no slot, and no round is run or judged twice', async (t, start) => {
	const {bus, rest, pass, effects} = await siteWith(
		start,
		({effects}) =>
			repeat('r', count(effects), {until: n => (effects.push(`ask ${n}`), n === 3), delay: rounds => rounds * day}),
		{hasClock: true},
	);
	const result = bus.emitAsync('e', 0, {id: 'A'});
	for (const rounds of [1, 2]) {
		await until(() => effects.length === rounds * 2);
		await rest('e', 'A');
		await pass(rounds * day - 60_000);
		t.is(await bus.emitAsync('echo', 'past'), 'past');
		t.is(effects.length, rounds * 2);
		await pass(60_000);
	}

	t.is(await result, 3);
	t.deepEqual(effects, [1, 'ask 1', 2, 'ask 2', 3, 'ask 3']);
});

onEveryExecutor('each round receives the following message', async (t, start) => {
	const {bus, accepted, rest} = await siteWith(start, () =>
		repeat('r', [receive('bid'), {name: 'add', func: ({input, message}) => [...input, message]}], {
			until: bids => bids.length === 4,
		}),
	);
	const result = bus.emitAsync('e', [], {id: 'A'});
	await accepted('e', 'A');
	for (const bid of [1, 2, 3, 4]) {
		await bus.send('e', 'A', 'bid', bid);
		if (bid !== 2) {
			await rest('e', 'A');
		}
	}

	t.deepEqual(await result, [1, 2, 3, 4]);
});

onEveryExecutor('cancelling between rounds undoes those that have run', async (t, start) => {
	const {bus, rest, idle, effects} = await siteWith(start, ({effects}) =>
		repeat('r', count(effects, {undo: n => effects.push(-n)}), {until: () => false, delay: n => (n < 2 ? 1 : day)}),
	);
	await bus.enqueue('e', 0, {id: 'A'});
	await until(() => effects.length === 2);
	await rest('e', 'A');
	await bus.cancel('e', 'A');
	await idle();
	t.deepEqual(effects, [1, 2, -2, -1]);
});

onEveryExecutor('an `until` that throws fails the step, which its error Work can take up', async (t, start) => {
	const {bus} = await siteWith(start, ({effects}) => ({
		...repeat('r', count(effects), {until: failing('no answer').func}),
		error: {name: 'recover', func: ({error}) => error.message},
	}));
	t.is(await bus.emitAsync('e', 0), 'no answer');
});

onEveryExecutor('each round has all its attempts', async (t, start) => {
	const flaky = {name: 'flaky', retry: 1, func: (n, {attempt}) => (attempt === 1 ? failing('down').func() : n + 1)};
	const {bus} = await siteWith(start, () => repeat('r', flaky, {until: n => n === 3, delay: 1}));
	t.is(await bus.emitAsync('e', 0), 3);
});

inProcess('a timeout ends rounds that never wait', async (t, start) => {
	const {bus} = await siteWith(start, () =>
		repeat('r', {name: 'spin', func() {}}, {until: () => false, max: Infinity}),
	);
	t.like(await bus.emitSettled('e', 0, {timeout: 20}), {error: {name: 'TimeoutError'}});
});

inProcess('destroy() between rounds undoes them, and leaves nothing to wait for', async (t, start) => {
	const {bus, rest, effects} = await siteWith(start, ({effects}) =>
		repeat('r', count(effects, {undo: n => effects.push(-n)}), {until: () => false, delay: day}),
	);
	const outcome = bus.emitSettled('e', 0);
	await rest();
	bus.destroy();
	await bus.drain();
	t.like(await outcome, {status: 'aborted'});
	t.deepEqual(effects, [1, -1]);
});

onEveryStore('a job that failed past max gets as many rounds again when it is retried', async (t, start) => {
	const {bus, executor, effects} = await siteWith(start, ({effects}) =>
		repeat('r', count(effects), {until: n => n === 4, max: 3}),
	);
	await t.throwsAsync(bus.emitAsync('e', 0, {id: 'A'}), {instanceOf: RangeError});
	await executor.retry('e', 'A');
	t.is(await executor.result('e', 'A'), 4);
	t.deepEqual(effects, [1, 2, 3, 4]);
});

onEveryStore('finished rounds without undos leave no checkpoints', async (t, start) => {
	const {bus, executor, rest, effects} = await siteWith(start, ({effects}) =>
		repeat('r', count(effects), {until: () => false, delay: rounds => (rounds < 20 ? 1 : day)}),
	);
	await bus.enqueue('e', 0, {id: 'A'});
	await until(() => effects.length === 20);
	await rest('e', 'A');
	t.like(await executor.job('e', 'A'), {steps: {length: 0}, waitsFor: [{kind: 'sleep', step: 'r'}]});
});
