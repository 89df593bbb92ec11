import fc from 'fast-check';
import {test} from './harness.js';
import {local, shop} from './local.js';

const nest = (depth, wrap) => (depth === 0 ? 'end' : wrap(nest(depth - 1, wrap)));

test('plain data arrives the same by the fast path and by the copy', async t => {
	const {producer, worker} = await local(t, shop().define);
	const {bus} = producer();
	await worker({concurrency: 50});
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

test('an object that occurs twice in plain data arrives as one object, also in a cycle', async t => {
	const {producer, worker} = await local(t, shop().define);
	const {bus} = producer();
	await worker();
	const items = Array.from({length: 200}, (_, index) => (index % 2 === 0 ? {index} : [index]));
	const sent = {items, again: items.toReversed(), self: undefined};
	sent.self = sent;

	const arrived = await bus.emitAsync('echo', sent);
	t.deepEqual(arrived.items, items);
	t.true(arrived.again.toReversed().every((item, index) => item === arrived.items[index]));
	t.is(arrived.self, arrived);
});
