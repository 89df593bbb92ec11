import test from 'ava';
import {Executor} from 'chainbus';
import {
	asInstanceOf,
	asTypeOf,
	createStream,
	deepCopy,
	filter,
	ifRight,
	map,
	pipeline,
	stop,
	syncChain,
	tap,
	which,
} from 'chainbus/flow';
import {flush, throwing} from '../helpers/index.js';

const boom = new Error('boom');
const chain = (value, ...steps) =>
	createStream(value)
		.chain(...steps)
		.execute();

test('chain hands results on until one is undefined, and batch gives each step the original', t => {
	const calls = [];
	t.is(
		chain(
			1,
			map(value => value - 1),
			value => value || null,
			value => `${value}`,
		),
		'null',
	);
	t.is(
		chain(1, stop(), value => calls.push(value)),
		undefined,
	);
	t.is(
		chain(undefined, () => 'started'),
		'started',
	);
	t.deepEqual(
		createStream(2)
			.batch(
				map(value => value * 2),
				stop(),
				value => value + 1,
			)
			.execute(),
		[4, undefined, 3],
	);
	t.deepEqual(calls, []);
});

test('each step does what it says', t => {
	const calls = [];
	const isBig = value => value > 5;
	const record = value => calls.push(value);
	const results = value =>
		createStream(value)
			.batch(
				tap(record),
				filter(isBig),
				which(
					isBig,
					() => 'yes',
					() => 'no',
				),
				ifRight(isBig, record),
			)
			.execute();
	t.deepEqual(
		[results(1), results(9), calls],
		[
			[1, undefined, 'no', 1],
			[9, 9, 'yes', 9],
			[1, 9, 9],
		],
	);
	t.deepEqual(
		[chain('', asTypeOf('string')), chain(1, asTypeOf('string')), chain(null, asTypeOf('object'))],
		['', undefined, undefined],
	);
	t.deepEqual([chain(boom, asInstanceOf(Error)), chain({}, asInstanceOf(Error))], [boom, undefined]);
});

test('asyncChain and pipeline wait for every step and callback', async t => {
	const calls = [];
	const slowly = name => () => flush().then(() => calls.push(name));
	const steps = [
		map(async value => value + 1),
		tap(slowly('tap')),
		ifRight(async () => true, tap(slowly('ifRight'))),
		which(
			async () => false,
			stop(),
			filter(async value => value < 5),
		),
		value => calls.push('last') && value,
	];
	t.is(
		await createStream(Promise.resolve(1))
			.asyncChain(...steps)
			.execute(),
		2,
	);
	t.deepEqual(calls, ['tap', 'ifRight', 'last']);
	const func = pipeline(...steps);
	t.deepEqual(
		[await func(9), await new Executor().submit({name: 'pipeline', func}, 2), pipeline(value => value * 2)(2)],
		[undefined, 3, 4],
	);
});

test('execute throws unless it has an onError', async t => {
	const caught = [];
	const onError = error => caught.push(error);
	for (const method of ['chain', 'batch', 'asyncChain']) {
		const ready = createStream(1)[method](throwing(boom));
		await t.throwsAsync(async () => ready.execute(), {is: boom});
		t.is(await ready.execute(onError), undefined);
	}

	t.deepEqual(caught, [boom, boom, boom]);
	t.is(createStream(1).chain().execute(onError), 1);
});

test('chainClass and batchClass take the place of the built-in ways', t => {
	class Backward {
		constructor(value) {
			this.value = value;
		}

		stream(...steps) {
			this.steps = steps;
		}

		execute() {
			return this.steps.reduceRight((value, step) => step(value), this.value);
		}
	}

	class Fluent extends Backward {
		stream(...steps) {
			super.stream(...steps);
			return this;
		}
	}

	const stream = createStream('', {chainClass: Backward, batchClass: Fluent});
	t.deepEqual(
		['chain', 'batch'].map(method =>
			stream[method](
				text => `${text}a`,
				text => `${text}b`,
			).execute(),
		),
		['ba', 'ba'],
	);
	t.throws(() => createStream(1, {chainClass: Object}).chain().execute(), {message: /`chainClass` to be a class with/});
});

test('wrong steps are named before anything runs', t => {
	const wrong = [
		[() => createStream(1).chain(stop(), 5), /`steps\[1]`/],
		[() => pipeline(null), /`steps\[0]`/],
		[() => map(), /`transform`/],
		[() => which(stop, stop), /`no`/],
		[() => asTypeOf('array'), /`typeName`/],
		[() => asInstanceOf(() => {}), /`Class`/],
		[() => createStream(1).chain().execute(1), /`onError`/],
		[
			() =>
				chain(
					1,
					filter(async () => false),
				),
			/not a promise/,
		],
		[() => syncChain(1).then(5), /`onValue`/],
	];
	for (const [call, message] of wrong) {
		t.throws(call, {instanceOf: TypeError, message});
	}
});

test('deepCopy copies data at any depth, and leaves out methods and getters', t => {
	class Point {
		x = 1;
		method = () => {};
	}

	const data = {
		list: [{a: null}],
		date: new Date(1),
		map: new Map([[{}, new Set([[1]])]]),
		bytes: Buffer.from('hi'),
		floats: new Float64Array([1]),
		pattern: /a/g,
		url: new URL('https://example.com'),
		...JSON.parse('{"__proto__": {"own": true}}'),
	};
	const original = {
		data,
		point: new Point(),
		error: new TypeError('bad', {cause: {}}),
		functions: [() => {}],
		get secret() {
			throw boom;
		},
	};
	original.self = original;
	const copy = chain(original, deepCopy);
	t.deepEqual(copy.data, data);
	t.true(
		Object.keys(data).every(key => copy.data[key] !== data[key])
			&& copy.data.bytes.buffer !== data.bytes.buffer
			&& copy.self === copy,
	);
	t.deepEqual(
		[Object.keys(copy), copy.point, copy.functions],
		[['data', 'point', 'error', 'functions', 'self'], {x: 1}, [undefined]],
	);
	t.like(copy.error, {name: 'TypeError', message: 'bad'});
	t.deepEqual(copy.error.cause, {});
});

test("syncChain runs a promise's methods at once, on one object", t => {
	const calls = [];
	const start = syncChain(1);
	const end = start
		.catch(() => 'never')
		.then(value => syncChain(value + 1))
		.with(value => calls.push(value))
		.then(throwing(undefined))
		.then(() => 'never')
		.with(null, error => calls.push(error))
		.finally(() => calls.push('finally'))
		.then(undefined, () => 'recovered')
		.finally();
	t.true(end === start);
	t.deepEqual([end.eject(), calls], ['recovered', [2, undefined, 'finally']]);
	t.throws(() => syncChain(1, boom).eject(), {is: boom});
	t.throws(() => syncChain(1).finally(throwing(boom)).eject(), {is: boom});
	t.throws(() => start.with(throwing(boom)), {is: boom});
	t.is(start.eject(), 'recovered');
});
