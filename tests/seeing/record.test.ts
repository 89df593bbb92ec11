import {inspect} from 'node:util';
import test from 'ava';
import {receive, TimeoutError} from 'chainbus';
import {CoreEmitter} from 'chainbus/core';
import {record} from 'chainbus/testing';
import {createShop} from '../../examples/webhook/shop.js';
import {flush, gate, isCollected, never, revokedProxy, setup, throwing} from '../helpers/index.js';

function recorded(options) {
	const context = setup(options);
	return {...context, recording: record(context.bus)};
}

test('a recording prints as a tree without ids, times or payloads', async t => {
	const {bus} = createShop('secret', () => {});
	const recording = record(bus);
	await bus.emitSettled('order:placed', {id: 'A1', item: 'teapot', quantity: 2, total: 60, card: 'good'});
	await bus.emitSettled('order:placed', {id: 'A2', item: 'teapot', quantity: 2, total: 60, card: 'empty'});
	await bus.drain();
	t.is(
		String(recording),
		`run order:placed: completed
├─ handler validate
├─ handler time
├─ handler checkTotal
├─ work
│  ├─ step reserve stock
│  ├─ step charge: failed (Error: is busy)
│  ├─ step charge, attempt 2
│  └─ step send receipt
└─ subscriber tell the warehouse
   └─ step tell the warehouse
run order:placed: failed by "charge backup" (NoRetryError: the backup service declined the card)
├─ handler validate
├─ handler time
├─ handler checkTotal
└─ work: failed
   ├─ step reserve stock
   ├─ step charge: failed (Error: is busy)
   ├─ step charge, attempt 2: failed (NoRetryError: the primary service declined the card)
   ├─ step charge backup: failed (NoRetryError: the backup service declined the card)
   └─ undo reserve stock`,
	);
	t.is(inspect(recording), String(recording));
});

test('a run has its outcome, handlers, steps, subscribers and children', async t => {
	const {bus, recording, pass} = recorded();
	bus.on('a', pass(), {id: 'auth'});
	bus.on('a', pass(), {id: 'passed over', when: () => false});
	bus.work('a', {name: 'ask', func: (input, {emitAsync}) => emitAsync('b', input + 1)});
	bus.subscribe('a', {name: 'tell', func() {}});
	bus.on('b', data => data * 2, {id: 'double'});
	await bus.emitAsync('a', 1);
	await bus.drain();
	t.is(recording.runs.length, 1);
	t.like(recording.runs[0], {event: 'a', data: 1, status: 'completed', result: 4});
	const {handlers, steps, subscribers, children} = recording.runs[0];
	t.deepEqual(
		[handlers, steps, subscribers, children].map(list => list.map(({name}) => name)),
		[['auth'], ['ask'], ['tell'], ['b']],
	);
	t.like(children[0], {status: 'stopped', source: 'double', data: 2, result: 4});
	t.like(subscribers[0].steps, [{kind: 'step', name: 'tell', attempt: 1, status: 'completed'}]);
});

test('a failure is put down to the function that had it, in whatever way', async t => {
	const error = new Error('no');
	for (const [handler, options] of [
		[throwing(error)],
		[() => Promise.reject(error)],
		[(data, event, next) => next(error)],
		[(data, event, next) => void setImmediate(next, error), {callback: true}],
		[never, {timeout: 1}],
	]) {
		const {bus, recording} = recorded();
		bus.on('a', async (data, event, next) => {
			await next();
		});
		bus.on('a', handler, options);
		await bus.emitSettled('a');
		const [outer, inner] = recording.runs[0].handlers;
		t.deepEqual([outer.status, inner.status], ['completed', 'failed']);
		t.true(options?.timeout ? inner.error instanceof TimeoutError : inner.error === error);
	}
});

test('hooks, listeners and error handlers are recorded with their own ends', async t => {
	const {bus, recording} = recorded();
	bus.before('a', async () => {}, {id: 'first'});
	bus.listen('a', throwing('plain'), {id: 'sync'});
	bus.listen('a', () => flush(), {id: 'async', timeout: 60_000});
	bus.onError('a', (error, data, event, next) => next(), {id: 'recover'});
	bus.after('a', () => Promise.reject(new Error('late')), {id: 'audit', timeout: 60_000});
	bus.before('b', (data, event, run) => run.stop(), {id: 'veto'});
	bus.listen('b', () => {});
	await bus.emitAsync('a');
	bus.emit('b');
	bus.emit('nobody');
	t.is(
		String(recording),
		`run a: completed
├─ before hook first
├─ listener sync: failed ("plain" (string))
├─ listener async
├─ error handler recover
└─ after hook audit: failed (Error: late)
run b: stopped by "veto"
└─ before hook veto: stopped
run nobody: skipped`,
	);
});

test('an abort ends what it gave up on, and the undos follow', async t => {
	const {bus, recording} = recorded();
	bus.on('hang', never, {id: 'stuck'});
	bus.work('a', [
		{name: 'one', func() {}, undo: throwing(new Error('cannot'))},
		{name: 'two', func: never},
	]);
	const outcomes = [bus.emitSettled('hang'), bus.emitSettled('a')];
	await flush();
	t.is(recording.runs[0].status, 'running');
	bus.destroy();
	await Promise.all(outcomes);
	await flush();
	t.is(
		String(recording).replaceAll(' (AbortError: The bus was destroyed)', ''),
		`run hang: aborted
└─ handler stuck: aborted
run a: aborted
└─ work: aborted
   ├─ step one
   ├─ step two: aborted
   └─ undo one: failed (Error: cannot)`,
	);
});

test('enqueued Work is followed past its run, to its result or its cancelling', async t => {
	const {bus, recording} = recorded();
	bus.work('a', receive('go'));
	bus.work('b', {name: 'b', func() {}}, {executor: {submit: never, enqueue: () => Promise.reject(new Error('full'))}});
	await Promise.all([bus.enqueue('a', 1, {id: '1'}), bus.enqueue('a', 2, {id: '2'}), t.throwsAsync(bus.enqueue('b'))]);
	const statuses = () => recording.runs.map(({status, parts}) => `${status} ${parts[0].status}`);
	t.deepEqual(statuses(), ['completed running', 'completed running', 'failed failed']);
	await bus.send('a', '1', 'go', 'now');
	await bus.cancel('a', '2');
	await flush();
	t.deepEqual(statuses(), ['completed completed', 'completed aborted', 'failed failed']);
});

test('a run that waited in a limit, a replaced handler and a debounced listener are recorded', async t => {
	const {bus, recording, pass} = recorded();
	const held = gate();
	bus.limit('a', {concurrency: 1});
	bus.on('a', (data, event, next) => held.promise.then(() => next()), {id: 'wait'});
	bus.on('a', throwing(new Error('old')), {id: 'swap'});
	bus.listen('a', () => {}, {id: 'calm', debounce: 50});
	bus.emit('a');
	bus.emit('a');
	bus.on('a', pass(), {id: 'swap'});
	held.open();
	await bus.drain();
	t.deepEqual(
		recording.runs.map(({status, handlers}) => `${status}: ${handlers.map(({name}) => name)}`),
		['completed: wait,swap', 'completed: wait,swap', 'completed: calm'],
	);
});

test('monitors hear the same with a recording as without', async t => {
	const heard = await Promise.all(
		[setup(), recorded()].map(async ({bus, pass}) => {
			const lines = [];
			for (const type of ['start', 'handler', 'settle']) {
				bus.monitor.on(type, ({name, status}) => lines.push([type, name, status]));
			}

			bus.on('a', pass(), {id: 'one'});
			bus.listen('a', () => {}, {id: 'two'});
			await bus.emitAsync('a');
			bus.emit('b');
			return lines;
		}),
	);
	t.is(heard[0].length, 5);
	t.deepEqual(heard[1], heard[0]);
});

test('an emit stays synchronous, and neither a long chain nor recursion overflows the stack', async t => {
	const {bus, recording, pass, calls} = recorded();
	bus.on('short', pass('now'));
	bus.emit('short');
	t.deepEqual(calls, ['now']);
	for (let index = 0; index < 3000; index++) {
		bus.on('long', pass());
	}

	t.is(await bus.emitAsync('long', 1), 1);
	t.is(recording.runs[1].handlers.length, 3000);
	bus.on('again', (data, event, next, run) => run.emitAsync('again'));
	await t.throwsAsync(bus.emitAsync('again'), {message: /maxDepth/});
});

test('what a timer emits after its handler has ended is no child of that', async t => {
	const {bus, recording} = recorded();
	bus.listen('a', () => void setImmediate(() => bus.emit('b')));
	bus.emit('a');
	await flush();
	t.deepEqual(
		recording.runs.map(({name}) => name),
		['a', 'b'],
	);
});

test('a run that began earlier is left out, clear forgets, and dispose stops and lets go', async t => {
	const {bus} = setup();
	bus.on('a', (data, event, next) => flush().then(() => next()));
	bus.work('a', {name: 'step', func() {}});
	const earlier = bus.emitAsync('a');
	let recording = record(bus);
	await earlier;
	t.is(String(recording), '');
	await bus.emitAsync('a');
	recording.clear();
	await bus.emitAsync('a');
	recording.dispose();
	await bus.emitAsync('a');
	t.is(recording.runs.length, 1);
	const reference = new WeakRef(recording.runs);
	recording = undefined;
	t.true(await isCollected(reference));
	t.is(recording, undefined);
});

test('only a ChainEventEmitter can be recorded', t => {
	for (const value of [undefined, {}, new CoreEmitter(), setup().bus.group('a')]) {
		t.throws(() => record(value), {instanceOf: TypeError, message: /^Expected `bus` to be a ChainEventEmitter, got/});
	}
});

test('a recording prints although what was thrown cannot be read', async t => {
	const {bus} = setup();
	const proxy = revokedProxy();
	bus.on('a', throwing(proxy));
	const recording = record(bus);
	await bus.emitSettled('a');
	t.regex(String(recording), /a value that cannot be read/);
});

test('a name with a line break takes one line of the tree', t => {
	const {bus} = setup();
	const recording = record(bus);
	bus.listen('two\nlines', () => {}, {id: 'hear'});
	bus.emit('two\nlines');
	t.is(String(recording), 'run two\\u{a}lines: completed\n└─ listener hear');
});
