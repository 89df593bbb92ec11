import {setTimeout as pause} from 'node:timers/promises';
import {TimeoutError} from 'chainbus';
import {rejection} from '../helpers/index.js';
import {checkCase, sharedCases} from '../helpers/shared-work.js';
import {cluster, test, until} from './harness.js';

test('the shared cases behave on a worker as they do in process', async t => {
	const {producer, worker, lines, clearLog} = await cluster(t);
	const {bus} = producer();
	const process = await worker();
	for (const [title, expected] of Object.entries(sharedCases())) {
		checkCase(t, expected, await bus.emitSettled(title, expected.input), lines());
		clearLog();
	}

	t.is(await process.close(), 0);
});

test('values and errors arrive as they left', async t => {
	const {producer, worker} = await cluster(t);
	const {bus} = producer({maxBytes: 4000});
	const process = await worker();
	const cyclic = {
		sparse: Object.assign([1], {length: 3}),
		numbers: [Number.NaN, -0],
		pattern: /a/g,
		floats: new Float32Array([1]),
		...JSON.parse('{"__proto__": 1}'),
	};
	cyclic.self = cyclic;
	t.deepEqual(await bus.emitAsync('echo', cyclic), cyclic);
	const list = Object.defineProperty([1], '__proto__', {value: {own: true}, enumerable: true});
	const echoed = await bus.emitAsync('echo', list);
	t.deepEqual([Object.entries(echoed), Object.getPrototypeOf(echoed)], [Object.entries(list), Array.prototype]);

	class CardError extends TypeError {
		name = 'CardError';
		details = {at: new Date(1), retry() {}};
	}

	const sent = new CardError('declined', {cause: new TimeoutError('slow', 5)});
	const error = await t.throwsAsync(bus.emitAsync('throw', sent), {
		instanceOf: TypeError,
		name: 'CardError',
		message: 'declined',
	});
	t.deepEqual(
		[error.stack, error.details, Object.keys(error)],
		[sent.stack, {at: new Date(1), retry: '[a function]'}, ['name', 'details']],
	);
	t.true(error.cause instanceof TimeoutError && error.cause.timeout === 5);
	t.is(await rejection(bus.emitAsync('throw', undefined)), undefined);
	t.is(await process.close(), 0);
});

test('what cannot travel is refused before it is queued, and as an output fails the job and is undone', async t => {
	const {producer, worker, client, lines} = await cluster(t);
	const {bus} = producer({maxBytes: 1000});
	const refused = [
		[{a: [{b() {}}]}, /`input.a.0.b`.*got a function/],
		[new Map([[1, Symbol('s')]]), /got a symbol/],
		[{url: new URL('https://example.com')}, /`input.url`.*an instance of URL/],
		['x'.repeat(1000), /`maxBytes` of 1000, got 10\d\d bytes/],
	];
	for (const [input, message] of refused) {
		await t.throwsAsync(bus.emitAsync('echo', input), {message});
	}

	await t.throwsAsync(producer().bus.emitAsync('echo', Buffer.alloc(8 * 1024 * 1024)), {message: /8388608/});
	t.is(await client().dbsize(), 0);

	const process = await worker();
	await t.throwsAsync(bus.emitAsync('make', 'url'), {message: /`output of step "make"`.*URL/});
	await t.throwsAsync(bus.emitAsync('make', 'huge'), {instanceOf: RangeError});
	t.deepEqual(lines(), ['first', 'undo make', 'undo url first', 'first', 'undo make', 'undo huge first']);
	await process.close();
});

test('higher priority starts first, wherever the default falls', async t => {
	const {producer, worker, lines} = await cluster(t);
	const {bus} = producer({wait: false});
	const priorities = [-1e300, -5, -0.5, undefined, 0, 0.25, 1, 500_000, 500_001, 1e9, Number.MAX_VALUE];
	for (const priority of priorities) {
		await bus.emitAsync('echo', priority, {priority});
	}

	await worker({concurrency: 1});
	await until(() => lines().length === priorities.length);
	t.deepEqual(
		lines(),
		[...priorities.slice(5).reverse(), undefined, 0, -0.5, -5, -1e300].map(priority => `echo ${priority}`),
	);
});

test('one event and id is one job for all producers, running, finished or failed', async t => {
	const {producer, worker, lines, open, logged} = await cluster(t);
	const [first, second] = [producer().bus, producer().bus];
	await worker();
	const results = [first.emitAsync('simple', 'in', {id: 'x'}), second.emitAsync('simple', 'in', {id: 'x'})];
	await logged('wait');
	results.push(second.emitAsync('simple', 'other', {id: 'x'}));
	open('go');
	results.push(results[0].then(() => second.emitAsync('simple', 'other', {id: 'x'})));
	t.deepEqual([...new Set(await Promise.all(results))], ['in first waited last']);
	t.is(lines().filter(line => line === 'first').length, 1);
	t.deepEqual(
		[await rejection(first.emitAsync('throw', 1, {id: 'x'})), await rejection(second.emitAsync('throw', 2, {id: 'x'}))],
		[1, 1],
	);
});

test('any string is an id, and an id runs again once it is no longer kept', async t => {
	const {producer, worker} = await cluster(t);
	const {bus, executor} = producer({keep: 100});
	await worker();
	const ids = ['', '0', '12', 'a:b', 'meta', 'wait', 'completed', '\uD800', '\uD801', 'x'.repeat(5000)];
	t.deepEqual(await Promise.all(ids.map((id, index) => bus.emitAsync('echo', index, {id}))), [...ids.keys()]);
	await pause(110);
	await t.throwsAsync(executor.result('echo', 'meta'), {message: /no job "meta" of event "echo"/});
	t.is(await bus.emitAsync('echo', 'again', {id: 'meta'}), 'again');
});

test('with wait: false a submission gives its id, by which any process gets the result', async t => {
	const {producer, worker} = await cluster(t);
	const [sender, reader] = [producer(), producer().executor];
	const {id} = await sender.executor.submit(sender.bus.getWork('echo'), 'hello', {event: 'echo', wait: false});
	t.deepEqual(await sender.bus.emitAsync('throw', 'bad', {id: 'own', wait: false}), {id: 'own'});
	await sender.executor.close();
	await t.throwsAsync(reader.result('echo', id, {timeout: 20}), {instanceOf: TimeoutError});
	const result = reader.result('echo', id);
	await worker();
	t.deepEqual(
		[await result, await reader.result('echo', id), await rejection(reader.result('throw', 'own'))],
		['hello', 'hello', 'bad'],
	);
});

test('a worker that does not know the event fails the job clearly', async t => {
	const {producer, worker} = await cluster(t);
	await worker({variant: 'ignorant'});
	await t.throwsAsync(producer().bus.emitAsync('echo', 1), {message: /no Work for event "echo"/});
});

test('thousands of callers wait on two connections, without warnings', async t => {
	const {producer, worker, client} = await cluster(t);
	const warnings = [];
	process.on('warning', warning => warnings.push(warning));
	const [{bus}, redis, {signal}] = [producer(), client(), new AbortController()];
	const results = Promise.all(Array.from({length: 2000}, (_, index) => bus.emitAsync('echo', index, {signal})));
	await until(async () => (await redis.zcard('bull:test:prioritized')) === 2000);
	t.is((await redis.client('LIST')).trim().split('\n').length, 3);
	await worker({concurrency: 50});
	t.true((await results).every((result, index) => result === index));
	t.deepEqual(warnings, []);
});
