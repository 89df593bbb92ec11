import {once} from 'node:events';
import {AsyncLocalStorage} from 'node:async_hooks';
import test from 'ava';
import {ANY_EVENT, QueueFullError, TimeoutError} from 'chainbus';
import {fakeClock, flush, gate, isCollected, never, rejection, setup, throwing} from '../helpers/index.js';

for (const concurrency of [undefined, 8]) {
	test(`10,000 interleaved runs keep emit order for each key and their caller's context, at concurrency ${concurrency}`, async t => {
		const {bus} = setup();
		const storage = new AsyncLocalStorage();
		const [busy, finished] = [new Set(), new Map()];
		let most = 0;
		bus.limit('e', {concurrency, key: ({key}) => key});
		bus.listen('e', async ({key, index}) => {
			if (busy.has(key) || storage.getStore() !== index || index < (finished.get(key) ?? -1)) {
				throw new Error(`Run ${index} is out of turn`);
			}

			most = Math.max(most, busy.add(key).size);
			await (index % 7 === 0 ? flush() : null);
			busy.delete(key);
			finished.set(key, index);
		});
		const outcomes = await Promise.all(
			Array.from({length: 10_000}, (_, index) =>
				storage.run(index, () => bus.emitSettled('e', {key: (index * index) % 101, index})),
			),
		);
		t.true(outcomes.every(({status}) => status === 'completed'));
		t.is(most, concurrency ?? finished.size);
	});
}

test('a limit covers the whole run, after hooks included, and starts at once when it can', async t => {
	const {bus, calls} = setup();
	bus.limit('e', {concurrency: 1});
	bus.before('e', data => calls.push(`before ${data}`));
	bus.listen('e', () => {});
	bus.after('e', data => flush().then(() => calls.push(`after ${data}`)));
	t.deepEqual([bus.emit('e', 1), bus.emit('e', 2), [...calls]], [true, true, ['before 1']]);
	await bus.drain();
	t.deepEqual(calls, ['before 1', 'after 1', 'before 2', 'after 2']);
});

test('idle keys are freed', async t => {
	const {bus} = setup();
	bus.limit('e', {key: data => data});
	bus.listen('e', flush);
	const reference = new WeakRef({});
	await Promise.all([bus.emitAsync('e', reference.deref()), bus.emitAsync('e', reference.deref())]).then(() => {});
	t.true(await isCollected(reference));
});

test('past maxQueued a run fails, whether it waits for its key or for a slot', async t => {
	const {bus} = setup();
	const slow = gate();
	bus.limit('e', {concurrency: 2, maxQueued: 2, key: data => data});
	bus.listen('e', () => slow.promise);
	bus.onError('e', (error, data, event, next) => next());
	const outcomes = ['a', 'a', 'b', 'c', 'd', 'a'].map(key => bus.emitSettled('e', key));
	slow.open();
	const settled = await Promise.all(outcomes);
	t.deepEqual(
		settled.map(({status}) => status),
		['completed', 'completed', 'completed', 'completed', 'failed', 'failed'],
	);
	t.true(settled[5].error instanceof QueueFullError);

	bus.limit('strict', {concurrency: 1, maxQueued: 0, key: () => 1});
	bus.listen('strict', () => {});
	t.deepEqual([await bus.emitAsync('strict', 1), await bus.emitAsync('strict', 2)], [1, 2]);
});

test('queued runs settle on abort and on destroy, without starting', async t => {
	const {bus, calls} = setup();
	const controller = new AbortController();
	bus.limit('e', {concurrency: 1, key: data => data[0]});
	bus.listen('e', data => calls.push(data) && never());
	const outcomes = ['a1', 'a2', 'b1', 'a3', 'b2'].map((data, index) =>
		bus.emitSettled('e', data, index === 1 || index === 2 ? {signal: controller.signal} : {}),
	);
	controller.abort();
	t.like(await Promise.all(outcomes.slice(1, 3)), [{status: 'aborted'}, {status: 'aborted'}]);
	bus.destroy();
	t.true((await Promise.all(outcomes)).every(({status}) => status === 'aborted'));
	await flush();
	t.deepEqual(calls, ['a1']);
});

test("the following run of a key waits for an aborted run's undos", async t => {
	const {bus, calls} = setup();
	bus.limit('e', {key: () => 1});
	bus.work('e', [
		{name: 'a', func: data => void calls.push(data), undo: () => flush().then(() => calls.push('undo'))},
		{
			name: 'b',
			func: (data, {signal}) => (data === 1 ? once(signal, 'abort').then(() => signal.throwIfAborted()) : data),
		},
	]);
	await Promise.all([rejection(bus.emitAsync('e', 1, {timeout: 1})), bus.emitAsync('e', 2)]);
	t.deepEqual(calls, [1, 'undo', 2]);
});

test('a run that awaits an emit of its own key waits until a timeout ends that', async t => {
	const {bus} = setup();
	bus.limit('e', {key: () => 1});
	bus.on('e', isOuter => isOuter && bus.emitAsync('e', false, {timeout: 1}));
	await t.throwsAsync(bus.emitAsync('e', true), {instanceOf: TimeoutError});
	t.false(await bus.emitAsync('e', false));
});

test.serial('a pattern shares one rate limit, and the most specific limit applies', async t => {
	const clock = fakeClock(t);
	const {bus, calls} = setup();
	bus.limit(ANY_EVENT, {intervalCap: 1, interval: 100});
	bus.limit('own', {concurrency: 5});
	bus.listen(['a', 'b', 'own'], (data, event) => calls.push(`${event} ${Date.now()}`));
	for (const event of ['a', 'b', 'own', 'a']) {
		bus.emit(event);
	}

	await clock.runAllAsync();
	t.deepEqual(calls, ['a 0', 'own 0', 'b 100', 'a 200']);
});

test('a key that throws fails the run, and wrong limits are refused', async t => {
	const {bus} = setup();
	const subscription = bus.limit('e', {key: throwing('no key')});
	bus.listen('e', () => {});
	t.like(await bus.emitSettled('e'), {status: 'failed', error: 'no key', source: 'limit'});
	t.throws(() => bus.limit('e', {concurrency: 1}), {message: /already has a limit/});
	subscription();
	for (const options of [undefined, {}, {concurrency: 0}, {key: 'id'}, {intervalCap: 1}]) {
		t.throws(() => bus.limit('e', options), {instanceOf: TypeError});
	}

	t.is(await bus.emitAsync('e', 1), 1);
});
