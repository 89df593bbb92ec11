import {execFile} from 'node:child_process';
import {promisify} from 'node:util';
import test from 'ava';
import {Executor, parallel} from 'chainbus';
import {fakeClock, flush, gate, never, rejection, setup, watched} from '../helpers/index.js';

const pause = milliseconds =>
	new Promise(resolve => {
		setTimeout(resolve, milliseconds);
	});

const placesOfCode = {
	'a listener': (bus, code) => bus.listen('take', code),
	'a handler': (bus, code) => bus.on('take', (data, event, next) => code(data).then(() => next())),
	'a handler with a callback': (bus, code) =>
		bus.on('take', (data, event, next) => code(data).then(() => void next()), {callback: true}),
	'a before hook': (bus, code) => [bus.before('take', code), bus.listen('take', () => {})],
	'a step': (bus, code) => bus.work('take', {name: 'take', func: code}),
	'a step with an undo': (bus, code) => bus.work('take', {name: 'take', func: code, undo() {}}),
	'a branch': (bus, code) => bus.work('take', parallel('both', [{name: 'take', func: code}])),
	'nested Work': (bus, code) =>
		bus.work('take', {name: 'outer', func: (data, {submit}) => submit({name: 'take', func: code}, data)}),
	'a child run': (bus, code) => [
		bus.listen('take', (data, event, run) => run.emitAsync('child', data)),
		bus.listen('child', code),
	],
};

const timedPlaces = {
	'a listener': (bus, code) => bus.listen('take', code, {timeout: 20}),
	'a handler': (bus, code) => bus.on('take', code, {timeout: 20}),
	'an after hook': (bus, code) => [bus.after('take', code, {timeout: 20}), bus.listen('take', () => {})],
	'a step': (bus, code) => bus.work('take', {name: 'take', func: code, timeout: 20}),
};

for (const [places, whose, options] of [
	[placesOfCode, "its emit's", {timeout: 20}],
	[timedPlaces, 'its own', {}],
]) {
	for (const [place, register] of Object.entries(places)) {
		test.serial(`a key stays taken while ${place} runs on past ${whose} timeout`, async t => {
			const clock = fakeClock(t);
			const {bus, warnings} = setup();
			let balance = 100;
			bus.limit('take', {key: () => 'account'});
			register(bus, async ({amount, takes}) => {
				const read = balance;
				await pause(takes);
				balance = read - amount;
			});
			const first = watched(bus.emitSettled('take', {amount: 10, takes: 80}, options));
			bus.emit('take', {amount: 50, takes: 1});
			await clock.tickAsync(20);
			t.is(first.status, 'resolved');
			await clock.tickAsync(100);
			t.deepEqual([balance, warnings, clock.countTimers()], [40, [], 0]);
		});
	}
}

test.serial('a key waits for the undo of a step that succeeded late, and a slot does not', async t => {
	const clock = fakeClock(t);
	const {bus, calls} = setup();
	bus.limit('e', {concurrency: 1, key: ([key]) => key});
	bus.work('e', {
		name: 'a',
		func: data => calls.push(`${data} ${Date.now()}`) && pause(data === 'a1' ? 50 : 0),
		undo: () => pause(50),
	});
	bus.emitAsync('e', 'a1', {timeout: 10});
	bus.emit('e', 'a2');
	bus.emit('e', 'b1');
	await clock.runAllAsync();
	t.deepEqual(calls, ['a1 0', 'b1 10', 'a2 100']);
});

test.serial('after the grace a key is freed, with a warning that names what held it', async t => {
	const clock = fakeClock(t);
	for (const [grace, waits] of [
		[undefined, 30_000],
		[100, 100],
	]) {
		const {bus, warnings} = setup();
		bus.limit('e', {key: () => 1, grace});
		bus.listen('e', () => {});
		bus.listen('e', hangs => hangs && never(), {id: 'stuck'});
		bus.emitAsync('e', true, {timeout: 10});
		const second = watched(bus.emitAsync('e', false));
		await clock.tickAsync(10 + waits - 1);
		t.is(second.status, 'pending');
		await clock.tickAsync(1);
		t.deepEqual([second.status, warnings.length], ['resolved', 1]);
		t.regex(warnings[0], new RegExp(`event "e".*\`grace\` of ${waits} ms.*listener "stuck"`));
	}

	t.throws(() => setup().bus.limit('e', {key: () => 1, grace: -1}), {message: /`grace`/});
});

test.serial('a handler that has timed out keeps its key past a late next(error), until it has ended', async t => {
	const clock = fakeClock(t);
	const {bus, calls} = setup();
	bus.limit('e', {key: () => 1});
	bus.on(
		'e',
		async (name, event, next) => {
			calls.push(`${name} begins`);
			await pause(10);
			next(new Error('late'));
			await pause(10);
			calls.push(`${name} ends`);
		},
		{timeout: 5},
	);
	bus.emit('e', 'a');
	bus.emit('e', 'b');
	await clock.tickAsync(50);
	t.deepEqual(calls, ['a begins', 'a ends', 'b begins', 'b ends']);
});

test.serial('destroy() leaves no timer of a grace', async t => {
	const clock = fakeClock(t);
	const {bus} = setup();
	bus.limit('e', {key: data => data});
	bus.listen('e', never);
	bus.emitAsync('e', 1, {timeout: 10});
	bus.emitAsync('e', 2);
	await clock.tickAsync(10);
	bus.destroy();
	t.is(clock.countTimers(), 0);
});

test('a grace keeps the process alive only for a run that waits', async t => {
	const {stdout} = await promisify(execFile)(
		process.execPath,
		[
			'--import=tsx',
			'--input-type=module',
			'-e',
			`
		import {ChainEventEmitter} from 'chainbus';
		const bus = new ChainEventEmitter({logger: {error() {}}});
		bus.limit('awaited', {key: () => 1, grace: 50});
		bus.limit('alone', {key: () => 1, grace: 3_600_000});
		bus.listen(['awaited', 'alone'], hangs => hangs && new Promise(() => {}));
		await Promise.all(['awaited', 'alone'].map(event => bus.emitSettled(event, true, {timeout: 1})));
		console.log(await bus.emitAsync('awaited', false));`,
		],
		{timeout: 60_000},
	);
	t.is(stdout, 'false\n');
});

test('a slot or a key that is free is never counted as taken', async t => {
	for (const more of [{}, {key: data => data % 3}]) {
		const {bus, calls, pass, errors} = setup();
		bus.limit('e', {concurrency: 10, maxQueued: 100, ...more});
		bus.on('e', pass('ran'));
		for (let index = 0; index < 300; index++) {
			bus.emit('e', index);
		}

		t.deepEqual([calls.length, errors], [300, []]);
	}

	const executor = new Executor({concurrency: 1, maxQueued: 0});
	t.deepEqual(await Promise.all([1, 2, 3].map(input => executor.submit({name: 'echo', func() {}}, input))), [1, 2, 3]);
});

test('a queued run takes its plan when it starts', async t => {
	const {bus, calls, note} = setup();
	const slow = gate();
	const guard = verdict => bus.on('e', (data, event, next) => verdict ?? next(), {id: 'guard'});
	bus.limit('e', {concurrency: 1});
	guard();
	bus.listen('e', () => slow.promise);
	const results = [bus.emitAsync('e', 1), bus.emitAsync('e', 2)];
	guard('denied');
	bus.before('e', note('added'));
	slow.open();
	t.deepEqual([await Promise.all(results), calls], [[1, 'denied'], ['added']]);
});

test('a queued run whose event was disabled meanwhile is skipped, and frees its slot', async t => {
	const {bus, calls} = setup();
	bus.limit('e', {concurrency: 1});
	bus.listen('e', flush);
	bus.after('e', data => calls.push(data));
	const outcomes = [1, 2, 3].map(data => bus.emitSettled('e', data));
	bus.disable('e');
	t.deepEqual(
		(await Promise.all(outcomes)).map(({status}) => status),
		['completed', 'skipped', 'skipped'],
	);
	bus.enable('e');
	t.deepEqual([await bus.emitAsync('e', 4), calls], [4, [1, 4]]);
});

test('a child never waits for a key or a slot that its ancestors hold', async t => {
	const {bus} = setup({executor: new Executor({concurrency: 1, maxQueued: 0})});
	bus.limit('*', {concurrency: 1, maxQueued: 0, key: () => 1});
	bus.on('outer', (depth, event, next, run) => run.emitAsync('inner', depth));
	bus.work('inner', {
		name: 'descend',
		func: (depth, {emitAsync}) => (depth === 0 ? 'bottom' : emitAsync('outer', depth - 1)),
	});
	t.is(await bus.emitAsync('outer', 3), 'bottom');
});

test("an undo's child shares the key too", async t => {
	const {bus, calls, note} = setup();
	bus.limit('*', {key: () => 1});
	bus.work('e', [
		{name: 'a', func() {}, undo: (output, {emitAsync}) => emitAsync('refund')},
		{name: 'b', func: never},
	]);
	bus.listen('refund', note('refund'));
	await rejection(bus.emitAsync('e', 1, {timeout: 1}));
	await bus.drain();
	t.deepEqual(calls, ['refund']);
});

test('children that share a key go one at a time, and keep it taken after their parent', async t => {
	const {bus, calls} = setup();
	bus.limit('e', {key: () => 1});
	bus.listen('e', async (name, event, run) => {
		if (name === 'parent') {
			run.emitAsync('e', 'first');
			run.emit('e', 'not awaited');
			run.emitAsync('e', 'second');
		} else {
			calls.push(name);
			await flush();
			calls.push('end');
		}
	});
	bus.emit('e', 'parent');
	bus.emit('e', 'other');
	await bus.drain();
	t.deepEqual(calls, ['first', 'end', 'second', 'end', 'not awaited', 'end', 'other', 'end']);
});

test("a child does not wait for its parent's slot behind somebody who has its key", async t => {
	const {bus, calls} = setup();
	bus.limit('e', {concurrency: 1, key: ([key]) => key});
	bus.listen('e', async (name, event, run) => {
		await flush();
		await (name === 'a' && run.emitAsync('e', 'b child'));
		calls.push(name);
	});
	await Promise.all([bus.emitAsync('e', 'a'), bus.emitAsync('e', 'b')]);
	t.deepEqual(calls, ['b', 'b child', 'a']);
});

test.serial('a child obeys the rate limit, which nobody holds', async t => {
	const clock = fakeClock(t);
	const {bus, calls} = setup();
	bus.limit('e', {concurrency: 1, intervalCap: 1, interval: 100});
	bus.listen('e', (depth, event, run) => calls.push(Date.now()) && depth > 0 && run.emitAsync('e', depth - 1));
	bus.emit('e', 2);
	await clock.runAllAsync();
	t.deepEqual(calls, [0, 100, 200]);
});
