import {forEach, sleep} from 'chainbus';
import {gate, throwing} from '../helpers/index.js';
import {day, onEveryExecutor, onEveryStore, until} from './harness/index.js';
import {failing} from './harness/one-event.js';

const stuck = name => ({name, func() {}, undo: throwing(new Error(`${name} is stuck`))});

/** A site where `alert` notes each failure in `heard`, and all else has what `define` gives it. */
async function alerting(start, define, options?) {
	const heard = [];
	const site = await start(bus => {
		define(bus, heard);
		bus.subscribe('*', {name: 'alert', func: input => void heard.push(input)}, {on: 'failure', ...options});
	});
	async function settled(count) {
		await until(() => heard.length >= count);
		await site.idle();
		return heard;
	}

	return {...site, heard, settled};
}

for (const how of ['emitSettled', 'enqueue']) {
	onEveryExecutor(`a failure subscriber hears once of Work from ${how}, after its undos`, async (t, start) => {
		const {bus, settled} = await alerting(start, (bus, heard) =>
			bus.work('order', [
				{name: 'reserve', func() {}, undo: () => heard.push('undo')},
				{...failing('charge'), retry: 2},
			]),
		);
		await bus[how]('order', {total: 5n}, {id: 'A'});
		const [undo, {error, ...rest}, ...more] = await settled(2);
		t.deepEqual([undo, more], ['undo', []]);
		t.true(error instanceof RangeError);
		t.deepEqual(rest, {
			event: 'order',
			id: 'A',
			data: {total: 5n},
			source: 'charge',
			subscriber: undefined,
			failedUndos: [],
		});
	});
}

onEveryExecutor('a failure subscriber hears of a subscriber that failed', async (t, start) => {
	const {bus, settled} = await alerting(start, bus => bus.subscribe('signup', failing('mail')));
	await bus.emitAsync('signup', 'user', {id: 'A'});
	t.like(await settled(1), {length: 1, 0: {event: 'signup', id: 'mail/A', data: 'user', subscriber: 'mail'}});
});

onEveryExecutor('a failure subscriber gets the undos that failed, also those of items', async (t, start) => {
	const {bus, settled} = await alerting(start, bus =>
		bus.work('order', [stuck('reserve'), forEach('each', () => [1], [stuck('line'), failing('boom')])]),
	);
	await bus.emitSettled('order');
	const [{failedUndos}] = await settled(1);
	t.deepEqual(
		failedUndos.map(({name, error}) => [name, error.message]),
		[
			['line', 'line is stuck'],
			['reserve', 'reserve is stuck'],
		],
	);
});

onEveryExecutor('success, recovery and a failing handler start no failure subscriber', async (t, start) => {
	const {bus, settled} = await alerting(start, bus => {
		bus.work('fine', {...failing('first'), error: {name: 'recover', func() {}}});
		bus.on('refused', throwing(new Error('no')));
		bus.work('last', failing('last'));
	});
	await bus.emitAsync('fine');
	await bus.emitSettled('refused');
	await bus.emitSettled('last');
	t.like(await settled(1), {length: 1, 0: {event: 'last'}});
});

onEveryExecutor('a cancel starts a failure subscriber only if an undo failed', async (t, start) => {
	const {bus, rest, settled} = await alerting(start, bus => {
		bus.work('clean', [{name: 'reserve', func() {}, undo() {}}, sleep('nap', day)]);
		bus.work('dirty', [stuck('reserve'), sleep('nap', day)]);
	});
	for (const event of ['clean', 'dirty']) {
		await bus.enqueue(event, undefined, {id: 'A'});
		await rest(event, 'A');
		await bus.cancel(event, 'A');
	}

	t.like(await settled(1), {
		length: 1,
		0: {event: 'dirty', error: {name: 'AbortError'}, failedUndos: [{name: 'reserve'}]},
	});
});

onEveryExecutor('the failed undo of a step that outlasted its timeout is heard of too', async (t, start) => {
	const late = gate();
	const {bus, heard, settled} = await alerting(start, bus =>
		bus.work('order', {...stuck('charge'), func: () => late.promise, timeout: 10}),
	);
	await bus.emitSettled('order');
	await until(() => heard.length === 1);
	late.open();
	t.like(await settled(2), {length: 2, 0: {failedUndos: {length: 0}}, 1: {failedUndos: [{name: 'charge'}]}});
});

onEveryExecutor('the failure of a failure subscriber is only logged', async (t, start) => {
	const {bus, errors, settled} = await alerting(start, bus => {
		bus.work('order', failing('charge'));
		bus.subscribe('order', failing('page'), {on: 'failure'});
	});
	await bus.emitSettled('order');
	await until(() => errors.some(({error}) => error.message === 'page'));
	t.like(await settled(1), {length: 1, 0: {source: 'charge'}});
});

onEveryExecutor('a failure subscriber does not make an event run', async (t, start) => {
	const {bus} = await alerting(start, () => {});
	t.false(bus.hasListeners('nothing'));
	t.like(await bus.emitSettled('nothing'), {status: 'skipped'});
});

onEveryExecutor('`when` chooses among failures', async (t, start) => {
	const {bus, settled} = await alerting(start, bus => bus.work('order', failing('charge')), {
		when: ({data, error}) => data > 1 && error instanceof RangeError,
		key: ({event}) => event,
	});
	for (const data of [1, 2, 3]) {
		await bus.emitSettled('order', data);
	}

	t.like(await settled(2), {length: 2, 0: {data: 2}, 1: {data: 3}});
});

onEveryExecutor(
	'each failure under a reused id is heard of, also while the last is still being handled',
	async (t, start) => {
		const go = gate();
		const seen = [];
		const {bus, executor, isDurable, settled} = await alerting(start, bus => {
			bus.work('order', failing('charge'));
			bus.subscribe('order', {name: 'slow', func: ({data}) => (seen.push(data), go.promise)}, {on: 'failure'});
		});
		for (const data of [1, 2, 3]) {
			await bus.emitSettled('order', data, {id: 'A'});
			if (isDurable) {
				await executor.remove('order', 'A');
			}
		}

		go.open();
		t.is((await settled(3)).length, 3);
		t.deepEqual(seen.sort(), [1, 2, 3]);
	},
);

onEveryStore('a retried job that fails again is heard of again', async (t, start) => {
	const {bus, executor, settled} = await alerting(start, bus => bus.work('order', failing('charge')));
	await bus.emitSettled('order', 1, {id: 'A'});
	await settled(1);
	await executor.retry('order', 'A');
	t.like(await settled(2), {length: 2, 1: {id: 'A'}});
});

onEveryStore('a job that no worker has the Work for is heard of', async (t, start) => {
	const {producer, settled} = await alerting(start, () => {});
	const {bus} = producer();
	bus.work('new', {name: 'new', func() {}});
	await bus.enqueue('new', 1);
	t.like(await settled(1), {length: 1, 0: {event: 'new', data: 1}});
});

onEveryStore('a failure subscriber is a job that can be retried', async (t, start) => {
	let isDown = true;
	const {bus, executor, settled} = await alerting(start, bus => {
		bus.work('order', failing('charge'));
		bus.subscribe(
			'order',
			{name: 'page', func: ({source}) => (isDown ? failing('down').func() : source)},
			{on: 'failure'},
		);
	});
	await bus.emitSettled('order', 1, {id: 'A'});
	await settled(1);
	isDown = false;
	t.true(await executor.retry('order', 'page/A'));
	t.is(await executor.result('order', 'page/A'), 'charge');
});
