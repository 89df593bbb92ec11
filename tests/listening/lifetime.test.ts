import {EventEmitter} from 'node:events';
import test from 'ava';
import {ANY_EVENT, CompositeDisposable, disposableEvent, isDisposable, MappedDisposable, toDisposable} from 'chainbus';
import {flush, gate, never, rejection, setup, throwing, watched} from '../helpers/index.js';

test('drain waits for runs, after hooks, detached tasks and what they start', async t => {
	const {bus} = setup();
	const gates = [gate(), gate(), gate(), gate()];
	bus.on('e', (data, event, next) => gates[0].promise.then(next));
	bus.after('e', () => gates[1].promise);
	bus.work('e', {
		name: 'a',
		func() {},
		tasks: {name: 'task', detached: true, func: () => gates[2].promise.then(() => bus.emit('more'))},
	});
	bus.listen('more', () => gates[3].promise);
	await bus.drain();
	bus.emit('e');
	const drained = watched(bus.drain());
	for (const {open} of gates) {
		await flush();
		t.is(drained.status, 'pending');
		open();
	}

	await flush();
	t.is(drained.status, 'resolved');
});

test('destroy aborts runs, which still get every after hook, and removes everything', async t => {
	const {bus, calls, errors} = setup();
	const subscription = bus.on('e', (data, event, next) => next().finally(() => calls.push('finally')));
	bus.on('e', never);
	bus.after(ANY_EVENT, flush);
	bus.after(ANY_EVENT, (data, event, {status}) => calls.push(status));
	const results = [rejection(bus.emitAsync('e')), rejection(bus.emitAsync('e'))];
	bus.emit('e');
	bus.destroy();
	bus.destroy();
	t.like(await Promise.all(results), [{name: 'AbortError'}, {name: 'AbortError'}]);
	await bus.drain();
	t.deepEqual(calls.sort(), ['aborted', 'aborted', 'aborted', 'finally', 'finally', 'finally']);
	t.deepEqual(
		[bus.isDestroyed, subscription.disposed, bus.eventNames(), bus.emit('e'), errors],
		[true, true, [], false, []],
	);
	t.like(await bus.emitSettled('e'), {status: 'skipped'});
	for (const register of [
		() => bus.on('e', never),
		() => bus.group('g').listen('e', never),
		() => bus.work('e', {name: 'a', func: never}),
		() => bus.iterate('e'),
		() => setup().bus.pipe(bus),
	]) {
		t.throws(register, {message: /destroyed/});
	}

	await t.throwsAsync(bus.waitFor('e'), {message: /destroyed/});
});

test('destroy inside a handler aborts that very run', async t => {
	for (const then of [next => next(), () => {}, never]) {
		const {bus, calls, pass} = setup();
		bus.on('e', (data, event, next) => {
			bus.destroy();
			return then(next);
		});
		bus.on('e', pass('never'));
		await t.throwsAsync(bus.emitAsync('e'), {name: 'AbortError'});
		t.deepEqual(calls, []);
	}
});

test('using disposes a subscription and destroys a bus, and await using drains first', async t => {
	const [abrupt, gentle] = [setup(), setup()];
	{
		using bus = abrupt.bus;
		{
			using subscription = bus.listen('e', never);
			t.false(subscription.disposed);
		}

		t.false(bus.emit('e'));
	}

	{
		await using bus = gentle.bus;
		bus.listen('e', () => flush().then(gentle.note('finished')));
		bus.emit('e');
	}

	t.deepEqual([abrupt.bus.isDestroyed, gentle.bus.isDestroyed, gentle.calls], [true, true, ['finished']]);
});

test('isDisposable tells what a composite takes from what it refuses', t => {
	for (const item of [
		() => {},
		{dispose() {}},
		{[Symbol.dispose]() {}},
		toDisposable(() => {}),
		new CompositeDisposable(),
	]) {
		t.true(isDisposable(item));
		t.notThrows(() => new CompositeDisposable(item));
	}

	for (const other of [undefined, null, 'dispose', {}, {dispose: true}]) {
		t.false(isDisposable(other));
		t.throws(() => new CompositeDisposable(other), {instanceOf: TypeError});
	}
});

test('toDisposable runs its callback once, even if it throws', t => {
	const subscription = toDisposable(throwing(new Error('once')));
	t.throws(subscription.dispose, {message: 'once'});
	subscription();
	t.true(subscription.disposed);
	t.throws(() => toDisposable({}), {message: /`callback`/});
});

test('disposableEvent listens on emitters and EventTargets, each subscription for itself', t => {
	const calls = [];
	const [emitter, target] = [new EventEmitter(), new EventTarget()];
	const listener = (first, second) => calls.push(second ?? first.type);
	const subscriptions = [
		disposableEvent(emitter, 'e', listener),
		disposableEvent(target, 'e', listener),
		disposableEvent(target, 'e', listener),
	];
	for (const subscription of subscriptions) {
		emitter.emit('e', 1, 2);
		target.dispatchEvent(new Event('e'));
		subscription();
	}

	t.deepEqual(calls, [2, 'e', 'e', 'e', 'e', 'e']);
	t.throws(() => disposableEvent({}, 'e', listener), {message: /`target`/});
});

test('a composite disposes every kind of item once, also past one that throws, and later ones at once', t => {
	const {calls, note} = setup();
	const dropped = note('dropped');
	const composite = new CompositeDisposable(note('function'), throwing('a'), dropped).add(
		{dispose: note('dispose')},
		throwing('b'),
		{[Symbol.dispose]: note('symbol')},
	);
	t.throws(() => composite.add(note('with a bad one'), {}), {message: /`items\[1]`/});
	t.deepEqual([composite.delete(dropped), composite.delete(dropped), composite.size], [true, false, 5]);
	t.deepEqual(t.throws(() => composite.dispose()).errors, ['a', 'b']);
	composite[Symbol.dispose]();
	composite.add(note('late'));
	t.deepEqual([calls, composite.disposed, composite.size], [['function', 'dispose', 'symbol', 'late'], true, 0]);

	const cleared = new CompositeDisposable(note('cleared'));
	cleared.clear();
	cleared.dispose();
	t.is(calls.length, 4);
});

test('a mapped disposable disposes by key or as a whole, and delete, set and clear do not dispose', t => {
	const {calls, note} = setup();
	const [key, dropped, own] = [{}, note('dropped'), new CompositeDisposable(note('own'))];
	const map = new MappedDisposable([
		[key, note('one')],
		[key, note('two')],
		['set', note('replaced')],
	]);
	map.add(undefined, note('undefined key'), dropped).add('emptied', dropped).add('deleted', dropped).set('set', own);
	t.deepEqual(
		[
			map.delete(undefined, dropped),
			map.delete('emptied', dropped),
			map.delete('deleted'),
			map.delete('absent', dropped),
		],
		[true, true, true, false],
	);
	t.deepEqual([map.size, map.get(key).size, map.has('emptied'), map.get('set') === own], [3, 2, false, true]);
	map.dispose(key, undefined, 'absent');
	t.deepEqual([calls.splice(0), map.disposed, map.size], [['one', 'two', 'undefined key'], false, 1]);

	map.add('a', throwing(new Error('bad'))).add('b', note('after the bad one'));
	t.throws(() => map[Symbol.dispose](), {message: 'bad'});
	map.add('late', note('late'));
	t.deepEqual([calls.splice(0), map.disposed, map.size], [['own', 'after the bad one', 'late'], true, 0]);

	const cleared = new MappedDisposable().add(1, dropped);
	cleared.clear();
	cleared.dispose();
	t.deepEqual(calls, []);
	t.throws(() => new MappedDisposable(5), {message: /`entries`/});
});
