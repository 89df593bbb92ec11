import {branch, forEach, parallel, receive, repeat, sleep} from 'chainbus';
import {gate, never} from '../helpers/index.js';
import {day, onEveryExecutor, onEveryStore, statusIs, until} from './harness/index.js';
import {failing, siteWith} from './harness/one-event.js';

const all = list => list;
const double = {name: 'double', func: n => n * 2};
const reserve = (effects, func = n => n) => ({
	name: 'reserve',
	func: (n, context) => (effects.push(`reserve ${n}`), func(n, context)),
	undo: n => void effects.push(`undo ${n}`),
});

onEveryExecutor('forEach gives the outputs in the order of the items, whichever ends first', async (t, start) => {
	const {bus} = await siteWith(start, () =>
		forEach('each', all, [sleep('nap', n => n * 20), double], {concurrency: 3}),
	);
	t.deepEqual(await bus.emitAsync('e', [3, 1, 2]), [6, 2, 4]);
	t.deepEqual(await bus.emitAsync('e', new Set([1])), [2]);
	t.deepEqual(await bus.emitAsync('e', []), []);
});

onEveryExecutor(
	'with keepInput the next step gets the input of forEach, and its failure undoes the items',
	async (t, start) => {
		const {bus, effects} = await siteWith(start, ({effects}) => [
			forEach('each', order => order.lines, reserve(effects), {keepInput: true}),
			sleep('nap', 5),
			{name: 'charge', func: order => (order.total > 0 ? order : Promise.reject(new Error('Nothing to charge')))},
		]);
		t.deepEqual(await bus.emitAsync('e', {total: 5, lines: [1]}), {total: 5, lines: [1]});
		await t.throwsAsync(bus.emitAsync('e', {total: 0, lines: [2, 3]}), {message: 'Nothing to charge'});
		t.deepEqual(effects, ['reserve 1', 'reserve 2', 'reserve 3', 'undo 3', 'undo 2']);
	},
);

for (const [concurrency, most] of [
	[undefined, 1],
	[3, 3],
]) {
	onEveryExecutor(`forEach runs ${most} at once at a concurrency of ${concurrency}`, async (t, start) => {
		const go = gate();
		const {bus, effects} = await siteWith(start, ({effects}) =>
			forEach(
				'each',
				all,
				reserve(effects, () => go.promise),
				{concurrency},
			),
		);
		const result = bus.emitAsync('e', [1, 2, 3, 4, 5]);
		await until(() => effects.length > 0);
		t.is(effects.length, most);
		go.open();
		t.deepEqual(await result, [1, 2, 3, 4, 5]);
	});
}

onEveryExecutor('each item has a context.key of its own', async (t, start) => {
	const {bus} = await siteWith(start, () => forEach('each', all, {name: 'key', func: (n, {key}) => key}));
	t.is(new Set(await bus.emitAsync('e', [1, 1, 1])).size, 3);
});

onEveryExecutor('past its max, or without a list, forEach fails before any item has begun', async (t, start) => {
	const {bus, effects} = await siteWith(start, ({step}) => forEach('each', all, step('item'), {max: 2}));
	await t.throwsAsync(bus.emitAsync('e', [1, 2, 3]), {instanceOf: RangeError, message: /`max` of 2 items, got 3/});
	await t.throwsAsync(bus.emitAsync('e', 'ab'), {instanceOf: TypeError, message: /`items\(\)` of step "each".*"ab"/});
	t.deepEqual(effects, []);
});

onEveryExecutor('when an item fails, running ones are aborted and finished ones undone', async (t, start) => {
	function func(n, {signal}) {
		if (n === 2) {
			return new Promise((resolve, reject) => {
				signal.addEventListener('abort', () => (effects.push('aborted 2'), reject(signal.reason)));
			});
		}

		return n === 3 ? Promise.reject(new RangeError('sold out')) : n;
	}

	const {bus, effects} = await siteWith(start, ({effects, undone}) => [
		undone('before'),
		forEach('each', all, reserve(effects, func), {concurrency: 2}),
	]);
	t.like(await bus.emitSettled('e', [1, 2, 3, 4]), {error: {message: 'sold out'}, source: 'each'});
	t.deepEqual(effects, ['before', 'reserve 1', 'reserve 2', 'reserve 3', 'aborted 2', 'undo 1', 'undo before']);
});

onEveryExecutor('a failure after a sleep undoes each item once, the latest first', async (t, start) => {
	const {bus, effects} = await siteWith(start, ({effects}) => [
		forEach('each', all, reserve(effects)),
		receive('go'),
		failing('boom'),
	]);
	const outcome = bus.emitSettled('e', [1, 2, 3], {id: 'A'});
	await until(() => effects.length === 3);
	await bus.send('e', 'A', 'go');
	await outcome;
	t.deepEqual(effects.slice(3), ['undo 3', 'undo 2', 'undo 1']);
});

onEveryExecutor('items that wait hold no slot, and neither the list nor an item is made again', async (t, start) => {
	const {bus, rest, effects} = await siteWith(start, ({effects}) =>
		forEach('each', () => (effects.push('list'), [1, 2, 3]), [
			reserve(effects),
			receive('ok'),
			{name: 'read', func: ({input, message}) => input + message},
		]),
	);
	const result = bus.emitAsync('e', undefined, {id: 'A'});
	for (const [index, message] of ['a', 'b', 'c'].entries()) {
		await until(() => effects.length === index + 2);
		await rest('e', 'A');
		t.is(await bus.emitAsync('echo', 'past'), 'past');
		await bus.send('e', 'A', 'ok', message);
	}

	t.deepEqual(await result, ['1a', '2b', '3c']);
	t.deepEqual(effects, ['list', 'reserve 1', 'reserve 2', 'reserve 3']);
});

onEveryExecutor('items that receive side by side each get one message', async (t, start) => {
	const {bus, accepted, rest} = await siteWith(start, () =>
		forEach('each', all, [receive('ok'), {name: 'read', func: ({message}) => message}], {concurrency: 3}),
	);
	const result = bus.emitAsync('e', [1, 2, 3], {id: 'A'});
	await accepted('e', 'A');
	for (const message of ['a', 'b', 'c']) {
		await bus.send('e', 'A', 'ok', message);
		await rest('e', 'A');
	}

	t.deepEqual((await result).sort(), ['a', 'b', 'c']);
});

onEveryExecutor('cancelling a forEach that sleeps undoes the items that have begun', async (t, start) => {
	const {bus, rest, idle, effects} = await siteWith(start, ({effects}) =>
		forEach('each', all, [reserve(effects), sleep('nap', n => (n === 1 ? 0 : day))]),
	);
	await bus.enqueue('e', [1, 2, 3], {id: 'A'});
	await until(() => effects.length === 2);
	await rest('e', 'A');
	await bus.cancel('e', 'A');
	await idle();
	t.deepEqual(effects, ['reserve 1', 'reserve 2', 'undo 2', 'undo 1']);
});

onEveryExecutor("a caller's abort reaches the running item, and starts no further one", async (t, start) => {
	const hangOnTwo = (n, {signal}) =>
		n === 2 ? new Promise((resolve, reject) => signal.addEventListener('abort', () => reject(signal.reason))) : n;
	const {bus, idle, effects} = await siteWith(start, ({effects}) => forEach('each', all, reserve(effects, hangOnTwo)));
	const controller = new AbortController();
	const outcome = bus.emitSettled('e', [1, 2, 3], {signal: controller.signal});
	await until(() => effects.length === 2);
	controller.abort();
	t.like(await outcome, {status: 'aborted'});
	await idle();
	t.deepEqual(effects, ['reserve 1', 'reserve 2', 'undo 1']);
});

onEveryExecutor('each item has retries, a timeout and error Work of its own', async (t, start) => {
	const func = (n, {attempt}) => (n === 3 || attempt < n ? never() : `${n} at ${attempt}`);
	const {bus} = await siteWith(start, () =>
		forEach('each', all, {name: 'try', func, retry: 1, timeout: 100, error: {name: 'skip', func: () => 'skipped'}}),
	);
	t.deepEqual(await bus.emitAsync('e', [1, 2, 3, 2]), ['1 at 1', '2 at 2', 'skipped', '2 at 2']);
});

onEveryExecutor('the kinds of nested Work nest in each other, through waits and undos', async (t, start) => {
	const {bus, effects} = await siteWith(start, ({effects}) => [
		parallel('both', {
			lines: forEach(
				'lines',
				all,
				branch('even', n => n % 2 === 0, {
					true: repeat('grow', [double, reserve(effects)], {until: n => n > 10, delay: 1}),
					false: forEach('parts', n => [n, -n], [sleep('nap', 1), reserve(effects)]),
				}),
			),
			count: {name: 'count', func: list => list.length},
		}),
		{name: 'refuse', func: output => Promise.reject(Object.assign(new Error('no'), {output}))},
	]);
	const {error} = await bus.emitSettled('e', [3, 4]);
	t.deepEqual(error.output, {lines: [[3, -3], 16], count: 2});
	t.is(effects.join(), 'reserve 3,reserve -3,reserve 8,reserve 16,undo 16,undo 8,undo -3,undo 3');
});

onEveryExecutor('a forEach in a task is undone with its submission', async (t, start) => {
	const {bus, effects} = await siteWith(start, ({effects, step}) => [
		step('first', {tasks: forEach('each', all, reserve(effects))}),
		{name: 'refuse', func: () => until(() => effects.length === 3).then(() => Promise.reject(new Error('no')))},
	]);
	await bus.emitSettled('e', [1, 2]);
	await until(() => effects.length === 5);
	t.deepEqual(effects.slice(3).sort(), ['undo 1', 'undo 2']);
});

onEveryStore('a retried job goes on at the item that failed', async (t, start) => {
	let isDown = true;
	const {bus, executor, effects} = await siteWith(start, ({effects}) =>
		forEach('each', list => (effects.push('list'), list), {
			...reserve(effects, n => (n === 2 && isDown ? Promise.reject(new Error('down')) : n)),
			undo: undefined,
		}),
	);
	await bus.emitSettled('e', [1, 2, 3], {id: 'A'});
	isDown = false;
	await executor.retry('e', 'A');
	t.deepEqual(await executor.result('e', 'A'), [1, 2, 3]);
	t.deepEqual(effects, ['list', 'reserve 1', 'reserve 2', 'reserve 2', 'reserve 3']);
});

onEveryStore('a retried job whose items were undone starts afresh', async (t, start) => {
	let isDown = true;
	const {bus, executor, effects} = await siteWith(start, ({effects}) =>
		forEach(
			'each',
			all,
			reserve(effects, n => (n === 2 && isDown ? Promise.reject(new Error('down')) : n)),
		),
	);
	await bus.emitSettled('e', [1, 2], {id: 'A'});
	isDown = false;
	await executor.retry('e', 'A');
	t.deepEqual(await executor.result('e', 'A'), [1, 2]);
	t.deepEqual(effects, ['reserve 1', 'reserve 2', 'undo 1', 'reserve 1', 'reserve 2']);
});

onEveryStore('items that cannot travel fail the step before any has begun', async (t, start) => {
	const {bus, executor, effects} = await siteWith(start, ({step}) => forEach('each', () => [() => {}], step('item')));
	await bus.enqueue('e', undefined, {id: 'A'});
	await statusIs(executor, 'e', 'A', 'failed');
	t.regex((await executor.job('e', 'A')).error.message, /`items of step "each".0`.*got a function/);
	t.deepEqual(effects, []);
});

for (const again of ['retried', 'removed and submitted again']) {
	onEveryStore(`a job that is ${again} waits for the undo of an item that was given up on`, async (t, start) => {
		const [slow, effects] = [gate(), []];
		let isBroken = true;
		const hold = {
			name: 'hold',
			async func(item) {
				if (isBroken) {
					await (item === 'slow' ? slow.promise : Promise.reject(new Error('refused')));
				}

				effects.push(`hold ${item}`);
			},
			undo: item => void effects.push(`release ${item}`),
		};
		const each = forEach('each', () => ['slow', 'bad'], hold, {concurrency: 2});
		const {bus, executor} = await start(bus => bus.work('e', each));
		await t.throwsAsync(bus.emitAsync('e', 1, {id: 'A'}), {message: 'refused'});
		isBroken = false;
		await (again === 'retried'
			? executor.retry('e', 'A')
			: executor.remove('e', 'A').then(() => bus.enqueue('e', 1, {id: 'A'})));
		await until(async () => (await executor.job('e', 'A')).waitsFor?.[0].kind === 'key');
		slow.open();
		await executor.result('e', 'A');
		t.deepEqual(effects, ['hold slow', 'release slow', 'hold slow', 'hold bad']);
	});
}
