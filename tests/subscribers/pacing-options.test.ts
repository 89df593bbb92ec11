import test from 'ava';
import {branch, ChainEventEmitter, Executor, parallel, receive, sleep} from 'chainbus';
import {flush, setup} from '../helpers/index.js';

const step = {name: 's', func() {}};
const key = () => 1;
const rate = {key: 'vendor', intervalCap: 10, interval: 1000};

for (const [options, message] of [
	[{perKey: 0, key}, /`perKey` to be an integer from 1 up, got 0/],
	[{perKey: Infinity, key}, /`perKey` to be an integer from 1 up, got Infinity/],
	[{perKey: 2}, /`key` to be a function, as `perKey` is set, got undefined/],
	[{debounce: '1s'}, /`debounce` to be a number of milliseconds.*or an object with `wait`, got "1s"/],
	[{debounce: {maxWait: 5}}, /`debounce.wait` to be a number/],
	[
		{debounce: {wait: 5, maxWait: 4}},
		/`debounce.maxWait` to be a number of milliseconds from the `wait` of 5 up, got 4/,
	],
	[{debounce: {wait: 5, leading: true}}, /`debounce` to have only `wait` and `maxWait`, got `leading`/],
	[{batch: 10}, /`batch` to be an object with `size` and `wait`, got 10/],
	[{batch: {size: 10}}, /`batch.wait` to be a number/],
	[{batch: {size: 1.5, wait: 1}}, /`batch.size` to be an integer from 1 up, got 1.5/],
	[{batch: {size: 1, wait: 1}, debounce: 1}, /`debounce` to be left out beside `batch`/],
]) {
	test(`subscribe refuses ${JSON.stringify(options)}, and registers nothing`, t => {
		const {bus} = setup();
		t.throws(() => bus.subscribe('e', step, options), {instanceOf: TypeError, message});
		t.false(bus.hasListeners('e'));
	});
}

for (const [title, work, message] of [
	['a number', {...step, rate: 10}, /`rate` of step "s" to be an object, got 10/],
	[
		'no key',
		{...step, rate: {...rate, key: undefined}},
		/`rate.key` of step "s" to be a non-empty string or a function/,
	],
	['no cap', {...step, rate: {...rate, intervalCap: 0}}, /`rate.intervalCap` of step "s"/],
	[
		'no interval',
		{...step, rate: {...rate, interval: 0}},
		/`rate.interval` of step "s" to be a finite number of milliseconds above 0/,
	],
	['on a sleep', {...sleep('s', 1), rate}, /`rate` of step "s" to be on the step that makes the call/],
	['on a receive', {...receive('s'), rate}, /`rate` of step "s" to be on the step that makes the call/],
	['on a branch', {...branch('b', () => true, {true: step}), rate}, /`rate` of step "b" to be on the steps inside it/],
	[
		'under a timeout',
		{...parallel('p', [{...step, rate}]), timeout: 5},
		/`timeout` of step "p" to be on the steps inside it/,
	],
]) {
	test(`a rate that is ${title} is refused`, t => {
		t.throws(() => setup().bus.work('e', work), {instanceOf: TypeError, message});
	});
}

test('work warns of `debounce`, which only a subscriber has', t => {
	const {bus, warnings} = setup();
	bus.work('e', step, {debounce: 5});
	t.regex(warnings.join(), /`debounce`/);
});

test('pacing options in the wrong place are warned of', t => {
	const {bus, warnings} = setup();
	bus.subscribe('e', {...step, debounce: 5, batch: {size: 1, wait: 1}, rateLimit: rate});
	bus.limit('e', {key, perKey: 2});
	t.deepEqual(
		warnings.map(warning => warning.split(' has ')[1]),
		[
			'`debounce`, which is ignored. It is an option of `subscribe` and `listen`.',
			'`batch`, which is ignored. It is an option of `subscribe`.',
			'`rateLimit`, which is ignored. Did you mean `rate`?',
			'`perKey`, which is ignored. It is an option of `work` and `subscribe`.',
		],
	);
});

test('explain says what each submission waits for', t => {
	const {bus} = setup();
	bus.work(
		'e',
		[
			{...step, rate},
			{...step, name: 't', rate: {...rate, key}},
		],
		{key, perKey: 3},
	);
	bus.subscribe('e', step, {name: 'index', debounce: {wait: 5, maxWait: 50}});
	bus.subscribe('e', step, {name: 'calm', debounce: 5});
	bus.subscribe('e', step, {name: 'digest', batch: {size: 10, wait: 20}, key, perKey: 2});
	const explanation = bus.explain('e');
	t.deepEqual(
		explanation.work.map(({rate}) => rate),
		[rate, {intervalCap: 10, interval: 1000}],
	);
	for (const caption of [
		'Work (3 at once for each key)',
		's (rate 10 in 1000 ms for vendor)',
		't (rate 10 in 1000 ms)',
		'index (debounce 5 ms, at most 50 ms)',
		'calm (debounce 5 ms)',
		'digest (2 at once for each key, batch of 10 or 20 ms)',
	]) {
		t.true(String(explanation).includes(caption), caption);
	}
});

test('an executor that ignores `batch` gets batches of one, with a warning', async t => {
	const inputs = [];
	const {bus, warnings} = setup({executor: {submit: async (work, input) => inputs.push(input)}});
	bus.subscribe('e', step, {batch: {size: 2, wait: 1}});
	bus.emit('e', 1);
	bus.emit('e', 2);
	await flush();
	t.like(inputs, [[{data: 1}], [{data: 2}]]);
	t.deepEqual(warnings, [
		'chainbus: the executor of subscriber "s" has ignored its `batch`, so it runs for each event.',
	]);
});

test('buses that share an executor and the name of a subscriber have batches of their own', async t => {
	const executor = new Executor();
	const got = [];
	const buses = ['a', 'b'].map(name => {
		const bus = new ChainEventEmitter({executor});
		bus.subscribe(
			'e',
			{name: 's', func: events => got.push(name + events.map(({data}) => data))},
			{batch: {size: 2, wait: 60_000}},
		);
		return bus;
	});
	[1, 2, 3, 4].forEach(number => buses[number % 2].emit('e', number));
	await executor.onIdle();
	t.deepEqual(got, ['b1,3', 'a2,4']);
});
