import {TimeoutError} from 'chainbus';
import fc from 'fast-check';
import {rejection} from '../helpers/index.js';
import {onEveryStore, processWork, shop, withoutWorkers} from './harness/index.js';

onEveryStore('values arrive as they left', async (t, start) => {
	const {producer, spawnWorker} = await start(processWork, {isWorking: false});
	const {bus} = producer({maxBytes: 4000});
	const process = await spawnWorker();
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

	t.is(await process.close(), 0);
});

onEveryStore('errors arrive as they left', async (t, start) => {
	const {bus} = (await start(processWork)).producer({maxBytes: 4000});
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
});

for (const [what, input, message] of [
	['a function', {a: [{b() {}}]}, /`input.a.0.b`.*got a function/],
	['a symbol', new Map([[1, Symbol('s')]]), /got a symbol/],
	['an instance of a class', {controller: new AbortController()}, /`input.controller`.*an instance of AbortController/],
	['more than `maxBytes`', 'x'.repeat(1000), /`maxBytes` of 1000, got 10\d\d bytes/],
]) {
	onEveryStore(`an input with ${what} is refused before it is queued`, async (t, start) => {
		const {bus, executor} = (await start(shop().define, withoutWorkers)).producer({maxBytes: 1000});
		await t.throwsAsync(bus.emitAsync('echo', input), {message});
		t.deepEqual((await executor.jobs()).jobs, []);
	});
}

onEveryStore('`maxBytes` is 8 MiB by default', async (t, start) => {
	const {bus} = await start(shop().define, withoutWorkers);
	await t.throwsAsync(bus.emitAsync('echo', Buffer.alloc(8 * 1024 * 1024)), {message: /8388608/});
});

for (const [what, input, expectation] of [
	['cannot travel', 'instance', {message: /`output of step "make"`.*AbortController/}],
	['is past `maxBytes`', 'huge', {instanceOf: RangeError}],
]) {
	onEveryStore(`an output that ${what} fails the job, and its step is undone too`, async (t, start) => {
		const {producer, lines} = await start(processWork);
		await t.throwsAsync(producer({maxBytes: 1000}).bus.emitAsync('make', input), expectation);
		t.deepEqual(lines(), ['first', 'undo make', `undo ${input} first`]);
	});
}

const nest = (depth, wrap) => (depth === 0 ? 'end' : wrap(nest(depth - 1, wrap)));

onEveryStore('plain data arrives the same by the fast path and by the copy', async (t, start) => {
	const {bus} = await start(shop().define, {concurrency: 50});
	const values = [
		[
			0,
			-0,
			63,
			64,
			-64,
			-65,
			2 ** 30,
			2 ** 31 - 1,
			2 ** 31,
			-(2 ** 31),
			-(2 ** 31) - 1,
			0.5,
			Number.NaN,
			Infinity,
			null,
			undefined,
			true,
			false,
		],
		['', 'é', '\0ÿ', 'Ā', 'aĀ', '😀', '\uD800', 'x'.repeat(127), 'x'.repeat(128), 'Ā'.repeat(70_000)],
		{0: 'a', 7: 'b', 4_294_967_295: 'c', '': {}, Ā: [], ...JSON.parse('{"__proto__": {"b": 1}}')},
		Object.assign([1], {length: 3}),
		Object.assign([], {1: 'after a hole', extra: true}),
		nest(150, inner => ({inner})),
		[1n],
		...fc.sample(fc.jsonValue({stringUnit: 'binary'}), {seed: 1, numRuns: 300}),
	];

	// A Date beside a value makes the whole take the copy.
	const arrived = await Promise.all(
		values.map(async value => [
			await bus.emitAsync('echo', value),
			(await bus.emitAsync('echo', [value, new Date()]))[0],
		]),
	);
	t.deepEqual(
		arrived,
		values.map(value => [structuredClone(value), structuredClone(value)]),
	);

	t.deepEqual(await bus.emitAsync('echo', {inner: new Proxy({a: [1]}, {})}), {inner: {a: [1]}});
	const shared = await bus.emitAsync(
		'echo',
		nest(40, inner => [inner, inner]),
	);
	t.true(shared[0] === shared[1]);
});

onEveryStore('an object that occurs twice in plain data arrives as one object, also in a cycle', async (t, start) => {
	const {bus} = await start(shop().define, {concurrency: 1});
	const items = Array.from({length: 200}, (_, index) => (index % 2 === 0 ? {index} : [index]));
	const sent = {items, again: items.toReversed(), self: undefined};
	sent.self = sent;

	const arrived = await bus.emitAsync('echo', sent);
	t.deepEqual(arrived.items, items);
	t.true(arrived.again.toReversed().every((item, index) => item === arrived.items[index]));
	t.is(arrived.self, arrived);
});

onEveryStore('an error past maxBytes keeps its class and the start of its message', async (t, start) => {
	const {producer} = await start(bus =>
		bus.work('e', {name: 'a', func: () => Promise.reject(new RangeError('x'.repeat(5000)))}),
	);
	const {bus} = producer({maxBytes: 1000});
	await t.throwsAsync(bus.emitAsync('e'), {instanceOf: RangeError, name: 'RangeError', message: 'x'.repeat(1000)});
});
