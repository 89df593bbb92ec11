import test from 'ava';
import {Executor} from 'chainbus';
import {flush, gate, never, setup, watched} from '../helpers/index.js';

const key = () => 1;
const step = {name: 'step', func: () => 'done'};
const obstacles = {
	"a limit's key": bus => [bus.limit('child', {key}), bus.work('child', step)],
	"a limit's slot": bus => [bus.limit('child', {concurrency: 1}), bus.work('child', step)],
	'a key and a slot': bus => [bus.limit('child', {key, concurrency: 1}), bus.work('child', step, {key})],
	'a key whose holder waits for another'(bus) {
		bus.limit('child', {key});
		bus.on('child', (data, event, next, run) => run.emitAsync('inner'));
		bus.limit('inner', {key});
		bus.work('inner', step);
		bus.emit('inner');
	},
};

for (const [obstacle, register] of Object.entries(obstacles)) {
	for (const holderIsSlow of [false, true]) {
		test(`a child lends its ancestor's slot to who holds ${obstacle}, and asks ${holderIsSlow ? 'later' : 'first'}`, async t => {
			const {bus, errors} = setup({executor: new Executor({concurrency: 1})});
			const [parent, holder] = [gate(), gate()];
			bus.work('parent', {name: 'parent', func: (input, {emitAsync}) => parent.promise.then(() => emitAsync('child'))});
			bus.before(['child', 'inner'], () => holder.promise);
			const results = [watched(bus.emitAsync('parent'))];
			register(bus);
			results.push(watched(bus.emitAsync('child')), watched(bus.emitAsync('child')));
			for (const {open} of holderIsSlow ? [parent, holder] : [holder, parent]) {
				open();
				await flush();
			}

			t.deepEqual([results.map(({value}) => value), errors], [['done', 'done', 'done'], []]);
		});
	}
}

test('a slot is lent to one holder at a time, and only while the child waits', async t => {
	const {bus, calls} = setup({executor: new Executor({concurrency: 1})});
	const [parent, first, controller] = [gate(), gate(), new AbortController()];
	bus.work('parent', {
		name: 'parent',
		func: (input, {emitAsync}) =>
			parent.promise.then(() => emitAsync('child', 'child', {signal: controller.signal})).catch(never),
	});
	bus.limit('child', {concurrency: 3});
	bus.work('child', {name: 'step', func: input => calls.push(input) && first.promise});
	bus.emit('parent');
	for (const data of [1, 2, 3]) {
		bus.emit('child', data);
	}

	parent.open();
	await flush();
	t.deepEqual(calls, [1]);
	controller.abort();
	first.open();
	await flush();
	t.deepEqual(calls, [1]);
});

test('a child lends the slot of one limit to who holds the key of another', async t => {
	const {bus} = setup();
	bus.limit('slot:*', {concurrency: 1});
	bus.limit('keyed', {key});
	bus.on('slot:parent', (data, event, next, run) => flush().then(() => run.emitAsync('keyed')));
	bus.on('keyed', (data, event, next, run) => run.emitAsync('slot:leaf'));
	bus.on('slot:leaf', () => 'done');
	t.deepEqual(await Promise.all([bus.emitAsync('slot:parent'), bus.emitAsync('keyed')]), ['done', 'done']);
});

test('a slot is lent along a line of holders that is longer than the stack is deep', async t => {
	const {bus, errors} = setup();
	const [last, holders, parent] = [10_000, gate(), gate()];
	bus.limit('slot:*', {concurrency: 1});
	bus.limit('key:*', {key: number => number});
	bus.on(['slot:leaf', 'key:leaf'], () => 'done');
	bus.on('slot:parent', (data, event, next, run) => parent.promise.then(() => run.emitAsync('key:leaf', 0)));
	bus.on('key:holder', (number, event, next, run) =>
		holders.promise.then(() => run.emitAsync(number === last ? 'slot:leaf' : 'key:leaf', number + 1)),
	);
	const results = [
		bus.emitAsync('slot:parent'),
		...Array.from({length: last + 1}, (item, number) => bus.emitAsync('key:holder', number)),
	];
	holders.open();
	await flush();
	parent.open();
	t.deepEqual([new Set(await Promise.all(results)), errors], [new Set(['done']), []]);
});
