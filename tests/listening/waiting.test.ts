import {getEventListeners} from 'node:events';
import test from 'ava';
import {QueueFullError, TimeoutError} from 'chainbus';
import {fakeClock, rejection, setup, throwing, watched} from '../helpers/index.js';

async function collect(iterator, into = []) {
	for await (const value of iterator) {
		into.push(value);
	}

	return into;
}

test('waitFor gives the data, and waitForAny the event too', async t => {
	const {bus} = setup();
	const waits = [
		bus.waitFor('n:a', {when: data => data > 1}),
		bus.waitForAny(['b', 'n:*']),
		bus.namespace('n').waitFor('a'),
	];
	t.deepEqual((await bus.emitSettled('n:a', 1)).replies, []);
	bus.emit('n:a', 2);
	t.deepEqual(await Promise.all(waits), [2, {event: 'n:a', data: 1}, 1]);
	t.is(bus.listenerCount(), 0);
});

test.serial('no waiter is stranded, and none leaves anything behind', async t => {
	const clock = fakeClock(t);
	const endings = [
		[() => clock.tick(100), {name: 'TimeoutError', message: 'The wait for "a" or "b" timed out after 100 ms'}],
		[(bus, controller) => controller.abort({name: 'mine'}), {name: 'mine'}],
		[bus => bus.off(['a', 'b']), {name: 'AbortError', message: 'The wait for "a" or "b" was removed'}],
		[bus => bus.group('g').dispose(), {name: 'AbortError'}],
		[bus => bus.clear(), {name: 'AbortError'}],
		[bus => bus.emit('closed'), {name: 'AbortError'}],
		[bus => bus.destroy(), {message: 'The bus was destroyed'}],
		[bus => bus.emit('a'), {name: 'from when'}],
	];
	for (const [end, expected] of endings) {
		const {bus, errors} = setup();
		const controller = new AbortController();
		const error = rejection(
			bus.waitForAny(['a', 'b'], {
				timeout: 100,
				signal: controller.signal,
				group: 'g',
				until: [bus, 'closed'],
				when: throwing({name: 'from when'}),
			}),
		);
		end(bus, controller);
		t.like(await error, expected);
		t.deepEqual(
			[clock.countTimers(), getEventListeners(controller.signal, 'abort'), bus.listenerCount(), errors],
			[0, [], 0, []],
		);
	}
});

test('waitFor rejects for a signal that has fired and for wrong arguments', async t => {
	const {bus} = setup();
	t.is(await rejection(bus.waitFor('e', {signal: AbortSignal.abort('before')})), 'before');
	await t.throwsAsync(bus.waitFor('e', {timeout: -1}), {instanceOf: TypeError});
	await t.throwsAsync(bus.waitForAny([]), {instanceOf: TypeError});
	await t.throwsAsync(bus.waitFor('e', {timeout: 0}), {instanceOf: TimeoutError});
	t.is(bus.listenerCount(), 0);
});

test('a source that emits as soon as it is subscribed to reaches a waiter', async t => {
	const {bus} = setup();
	bus.monitor.on('firstSubscribe', ({event}) => bus.emit(event, 'current'));
	t.is(await bus.waitFor('e'), 'current');
	await t.throwsAsync(collect(bus.iterate('e', {when: throwing(new Error('bad'))})), {message: 'bad'});
	t.is(bus.listenerCount(), 0);
});

test('iterate buffers from the call on, and leaving the loop unsubscribes', async t => {
	const {bus} = setup();
	const iterator = bus.iterate('e');
	bus.emit('e', 1);
	bus.emit('e', undefined);
	setImmediate(() => [3, 4].map(data => bus.emit('e', data)));
	const seen = [];
	for await (const data of iterator) {
		if (seen.push(data) === 3) {
			break;
		}
	}

	t.deepEqual(
		[seen, bus.listenerCount(), await iterator.next()],
		[[1, undefined, 3], 0, {done: true, value: undefined}],
	);
});

test('a full buffer throws QueueFullError after the events that it holds', async t => {
	for (const limit of [2, undefined]) {
		const {bus} = setup();
		const iterator = bus.iterate('e', {limit});
		let accepted = 0;
		while (bus.emit('e', accepted)) {
			accepted++;
		}

		const seen = [];
		await t.throwsAsync(collect(iterator, seen), {instanceOf: QueueFullError});
		t.deepEqual(
			seen,
			Array.from({length: limit ?? 10_000}, (_, index) => index),
		);
		t.true((await iterator.next()).done);
	}

	t.throws(() => setup().bus.iterate('e', {limit: 0}), {message: /`limit`/});
});

test('an abort ends an iteration with its reason, and removal or destroy ends it after what it holds', async t => {
	const {bus} = setup();
	const controller = new AbortController();
	const all = [
		rejection(collect(bus.iterate('a', {signal: controller.signal}))),
		collect(bus.iterate('b')),
		collect(bus.iterate('c')),
	];
	bus.emit('b', 1);
	bus.emit('b', 2);
	controller.abort('reason');
	bus.off('b');
	bus.destroy();
	t.deepEqual(await Promise.all(all), ['reason', [1, 2], []]);
});

test('await using ends an iterator and its pending read', async t => {
	const {bus} = setup();
	let read;
	{
		await using iterator = bus.iterate('e');
		read = watched(iterator.next());
	}

	t.deepEqual([read.value.done, bus.listenerCount()], [true, 0]);
});

test('iterate with withEvent tells events apart by their full names', async t => {
	const {bus} = setup();
	const iterator = bus.namespace('n').iterate(['a', 'b:*'], {withEvent: true, when: data => data !== 2});
	const plain = bus.iterate('n:a', {withEvent: false});
	bus.emit('n:a', 1);
	bus.emit('n:a', 2);
	bus.emit('n:b:c');
	t.throws(() => bus.iterate('a', {withEvent: 'yes'}), {instanceOf: TypeError, message: /withEvent/});
	bus.destroy();
	t.deepEqual(await collect(iterator), [
		{event: 'n:a', data: 1},
		{event: 'n:b:c', data: undefined},
	]);
	t.deepEqual(await collect(plain), [1, 2]);
});
