import {setTimeout as pause} from 'node:timers/promises';
import {gate} from '../helpers/index.js';
import {
	day,
	inEveryRefusal,
	inProcess,
	onEveryExecutor,
	onEveryServer,
	onEveryStore,
	statusIs,
	until,
} from './harness/index.js';
import {numbersUpTo} from './harness/recorder.js';

const minute = 60_000;
const byLetter = ({data}) => data[0];
const dataOf = input => (Array.isArray(input) ? input.map(({data}) => data) : input.data);

/** A site whose subscriber `s` of `e` and `work` notes what it gets. A `variant` replaces its options. */
async function collector(start, options, siteOptions = {}, func?) {
	const got = [];
	const site = await start(
		(bus, variant = options) => {
			bus.work('work', {name: 'work', func: data => `${data}!`});
			bus.subscribe(
				['e', 'work'],
				{name: 's', func: (input, context) => got.push(dataOf(input)) && func?.(input, context)},
				variant,
			);
		},
		{hasClock: true, ...siteOptions},
	);
	return {
		...site,
		got,
		async emit(all, bus = site.bus) {
			for (const data of all.split(' ')) {
				await bus.emitAsync('e', data, {id: data});
			}
		},
		/** Waits for this many runs, and then for long enough that one too many would show. */
		async settled(count) {
			await until(() => got.length >= count);
			await pause(100);
			return got;
		},
	};
}

onEveryExecutor('a debounced subscriber runs once for a burst, with its latest event and state', async (t, start) => {
	const states = [];
	const {bus, pass, settled} = await collector(start, {debounce: minute}, {}, (input, {state}) =>
		states.push(state.user),
	);
	for (const data of ['a', 'b', 'c']) {
		await bus.emitAsync('e', data, {state: {user: data}});
		await pass(minute * 0.75);
	}

	t.deepEqual(await settled(0), []);
	await pass(minute);
	t.deepEqual([await settled(1), states], [['c'], ['c']]);
});

onEveryExecutor('a burst that does not end runs after maxWait', async (t, start) => {
	const {emit, pass, settled} = await collector(start, {debounce: {wait: minute, maxWait: 2 * minute}});
	for (const data of ['a', 'b', 'c']) {
		await emit(data);
		await pass(minute * 0.75);
	}

	t.deepEqual(await settled(1), ['c']);
});

onEveryExecutor('each key has bursts of its own', async (t, start) => {
	const {emit, pass, settled, keysFreed, pacingKept} = await collector(start, {debounce: minute, key: byLetter});
	await emit('a1 b1 a2');
	await pass(minute);
	t.deepEqual((await settled(2)).sort(), ['a2', 'b1']);
	await keysFreed();
	t.falsy(await pacingKept?.());
});

onEveryExecutor('a batch runs when it is full, and the rest after its wait', async (t, start) => {
	const {emit, pass, settled} = await collector(start, {batch: {size: 3, wait: minute}});
	await emit('a b c d');
	t.deepEqual(await settled(1), [['a', 'b', 'c']]);
	await pass(minute * 0.75);
	await emit('e');
	await pass(minute * 0.5);
	t.deepEqual((await settled(2))[1], ['d', 'e']);
});

onEveryExecutor('a batch of one is an array, and waits for nothing', async (t, start) => {
	const {emit, settled} = await collector(start, {batch: {size: 1, wait: day}, key: () => 1});
	await emit('a b');
	t.deepEqual(await settled(2), [['a'], ['b']]);
});

onEveryExecutor('events that are emitted together are each in one batch, in order', async (t, start) => {
	const {bus, settled} = await collector(start, {batch: {size: 10, wait: day}, key: () => 1});
	await Promise.all(numbersUpTo(100).map(number => bus.emitAsync('e', number)));
	const got = await settled(10);
	t.deepEqual([got.length, got.flat()], [10, numbersUpTo(100)]);
});

onEveryExecutor('a batch has the event and the result of each Work that has succeeded', async (t, start) => {
	const inputs = [];
	const {bus, settled} = await collector(start, {batch: {size: 2, wait: day}}, {}, input => inputs.push(...input));
	await bus.emitAsync('work', 'a');
	await bus.emitAsync('e', 'b');
	await settled(1);
	t.like(inputs, [
		{event: 'work', data: 'a', result: 'a!'},
		{event: 'e', data: 'b'},
	]);
});

for (const [options, expected] of [
	[{debounce: 0}, ['a', 'c']],
	[{batch: {size: 5, wait: 0}}, [['a'], ['b', 'c']]],
]) {
	const [kind] = Object.keys(options);
	onEveryExecutor(
		`events that come once a ${kind} has started go to the following one, which waits for its key`,
		async (t, start) => {
			const held = gate();
			const {emit, settled} = await collector(start, {...options, key: () => 1}, {}, () => held.promise);
			await emit('a');
			await settled(1);
			await emit('b c');
			t.is((await settled(1)).length, 1);
			held.open();
			t.deepEqual(await settled(2), expected);
		},
	);

	onEveryExecutor(`a ${kind} that is due and has no slot goes on collecting`, async (t, start) => {
		const {emit, settled, startWorking} = await collector(start, options, {isWorking: false});
		await emit('b');
		await pause(20);
		await emit('c');
		await startWorking();
		t.deepEqual(await settled(1), expected.slice(1));
	});
}

onEveryExecutor('edits that reuse one id are all collected, also while the earlier burst runs', async (t, start) => {
	const held = gate();
	const {bus, pass, settled, idle} = await collector(start, {debounce: minute}, {}, () => held.promise);
	for (const [index, burst] of ['ab', 'cd', 'ef'].entries()) {
		for (const data of burst) {
			await bus.emitAsync('e', data, {id: 'doc'});
		}

		await pass(minute);
		await settled(index + 1);
		if (index === 1) {
			held.open();
			await idle();
		}
	}

	t.deepEqual(await settled(3), ['b', 'd', 'f']);
});

onEveryExecutor(
	'cancelling a batch by the id of its first event drops it, and the next event begins another',
	async (t, start) => {
		const {bus, emit, settled} = await collector(start, {batch: {size: 3, wait: day}, key: () => 1});
		await emit('a b');
		t.true(await bus.cancel('e', 's/a'));
		await emit('c d e');
		t.deepEqual(await settled(1), [['c', 'd', 'e']]);
	},
);

onEveryExecutor(
	'each attempt gets the same batch, and a failure subscriber the data of all its events',
	async (t, start) => {
		const [got, alerts] = [[], []];
		const {bus} = await start(bus => {
			bus.subscribe(
				'e',
				{name: 's', retry: 1, func: input => got.push(dataOf(input)) && Promise.reject(new Error('down'))},
				{batch: {size: 2, wait: day}},
			);
			bus.subscribe(
				'e',
				{name: 'alert', func: failures => void alerts.push(dataOf(failures))},
				{on: 'failure', batch: {size: 2, wait: day}},
			);
		});
		for (const [index, data] of [...'abcd'].entries()) {
			await bus.emitAsync('e', data);
			await until(() => got.length >= index + (index % 2));
		}

		await until(() => alerts.length === 1);
		t.deepEqual(
			[got.join(' '), alerts[0].sort()],
			[
				'a,b a,b c,d c,d',
				[
					['a', 'b'],
					['c', 'd'],
				],
			],
		);
	},
);

inProcess('drain() waits for a batch that is full, and destroy() warns of one that is not', async (t, start) => {
	const {bus, got, emit, warnings} = await collector(start, {batch: {size: 2, wait: day}}, {}, () => pause(5));
	await emit('a b c');
	await bus.drain();
	bus.destroy();
	t.deepEqual(got, [['a', 'b']]);
	t.regex(warnings.join(), /aborted 1 submission that was delayed/);
});

onEveryStore('a job says that it waits for its batch, and shows the events so far', async (t, start) => {
	const {executor, emit} = await collector(start, {batch: {size: 5, wait: day}});
	await emit('a b');
	const {jobs} = await executor.jobs();
	t.like(jobs, [{id: 's/a', status: 'delayed', waitsFor: [{kind: 'batch'}]}]);
	t.deepEqual(dataOf((await executor.job('e', 's/a', {data: true})).input), ['a', 'b']);
});

onEveryStore('an event that is sent again with its id is in a batch once', async (t, start) => {
	const {emit, settled} = await collector(start, {batch: {size: 2, wait: day}});
	await emit('a a b b c d');
	t.deepEqual((await settled(2)).sort(), [
		['a', 'b'],
		['c', 'd'],
	]);
});

onEveryStore('a deploy that shortens the wait of a batch holds for the one that is open', async (t, start) => {
	const {producer, emit, settled} = await collector(start, {batch: {size: 5, wait: day}});
	await emit('a');
	await emit('b', producer({variant: {batch: {size: 5, wait: 1}}}).bus);
	t.deepEqual(await settled(1), [['a', 'b']]);
});

for (const [options, harm] of [
	[{debounce: 0}, /may end on an event that is not its latest/],
	[{key: byLetter}, /`key` has no effect/],
]) {
	onEveryStore(
		`a subscriber with ${Object.keys(options)} is warned of events that are exposed without a key`,
		async (t, start) => {
			const {bus, worker, warnings} = await start(
				(bus, variant) => (variant === 'crm' ? bus.subscribe('e', {name: 's', func() {}}, options) : bus.expose('e')),
				{isWorking: false},
			);
			await worker({variant: 'crm', queue: 'crm', from: ['test']});
			await bus.emitAsync('e', 'a');
			await until(() => warnings.length > 0);
			t.regex(warnings[0], harm);
		},
	);
}

onEveryStore('a batch that would pass maxBytes starts early', async (t, start) => {
	const {producer, settled} = await collector(start, {batch: {size: 100, wait: day}});
	const {bus} = producer({maxBytes: 5000});
	for (const letter of 'abc') {
		await bus.emitAsync('e', letter.repeat(1000));
	}

	t.deepEqual(
		(await settled(1)).map(batch => batch.map(([letter]) => letter)),
		[['a', 'b']],
	);
});

onEveryStore('a batch that is retried has its own events, and takes no further ones', async (t, start) => {
	const {bus, executor, emit, settled, startWorking} = await collector(
		start,
		{batch: {size: 3, wait: day}},
		{isWorking: false},
	);
	await emit('a b');
	await bus.cancel('e', 's/a');
	await executor.retry('e', 's/a');
	await emit('c');
	await startWorking();
	t.deepEqual(await settled(1), [['a', 'b']]);
});

onEveryStore('the events of several producers are each in exactly one batch', async (t, start) => {
	const {producer, got, startWorking} = await collector(start, {batch: {size: 7, wait: 5}});
	await startWorking();
	await Promise.all(
		[0, 1, 2].map(async first => {
			const {bus} = producer();
			for (let number = first; number < 90; number += 3) {
				await bus.emitAsync('e', number);
			}
		}),
	);
	await until(() => got.flat().length >= 90);
	t.deepEqual(
		got.flat().sort((a, b) => a - b),
		numbersUpTo(90),
	);
	t.true(got.every(({length}) => length <= 7));
});

onEveryStore('a step that runs again adds its events to a batch once', async (t, start) => {
	const got = [];
	let isResumed = false;
	const {bus, worker} = await start(
		bus => {
			bus.work('parent', {
				name: 'emit',
				func: (input, {emitAsync}) =>
					emitAsync('e', 'a').then(() => isResumed || (got.push('emitted') && gate().promise)),
			});
			bus.subscribe('e', {name: 's', func: input => void got.push(dataOf(input))}, {batch: {size: 2, wait: day}});
		},
		{isWorking: false},
	);
	const first = await worker();
	const result = bus.emitAsync('parent');
	await until(() => got.length === 1);
	await first.worker.close({timeout: 0});
	isResumed = true;
	await worker();
	await result;
	await bus.emitAsync('e', 'b');
	await until(() => got.length === 2);
	t.deepEqual(got[1], ['a', 'b']);
});

onEveryServer('an event whose answer was lost is in its batch once', async (t, start) => {
	const {producer, proxy, emit, settled} = await collector(start, {batch: {size: 3, wait: day}});
	const link = await proxy();
	const {bus} = producer({connection: link.connection});
	await emit('a', bus);
	link.loseAnswer(/s\/b|^Q.{4}commit/s);
	await emit('b c', bus);
	t.deepEqual(await settled(1), [['a', 'b', 'c']]);
});

inEveryRefusal('events wait for the store, and keep their order in a batch', async (t, start, refusal) => {
	const {bus, refuse, emit, settled} = await collector(start, {batch: {size: 3, wait: day}});
	await emit('a');
	const end = await refuse(refusal);
	const emits = Promise.all(['b', 'c'].map(data => bus.emitAsync('e', data)));
	await pause(100);
	await end();
	await emits;
	t.deepEqual(await settled(1), [['a', 'b', 'c']]);
});

onEveryStore(
	'after a killed worker a batch runs again as it was, and the last of a burst is not lost',
	async (t, start) => {
		const {bus, spawnWorker, lines, logged, open, idle} = await start(new URL('pacing-work.ts', import.meta.url), {
			isWorking: false,
		});
		await Promise.all([bus.emitAsync('comment', 1), bus.emitAsync('comment', 2), bus.emitAsync('edit', 1)]);
		const first = await spawnWorker();
		await Promise.all([logged('1,2'), logged('index 1')]);
		await first.kill();
		await Promise.all([bus.emitAsync('comment', 3), bus.emitAsync('edit', 2)]);
		open('go');
		await spawnWorker();
		await idle();
		t.deepEqual(lines().sort(), ['1,2', '1,2', '3', 'index 1', 'index 1', 'index 2']);
	},
);

onEveryStore('a deploy that lowers the size of a batch starts the one that has reached it', async (t, start) => {
	const {producer, emit, settled} = await collector(start, {batch: {size: 5, wait: day}, key: () => 1});
	await emit('a b c');
	await emit('d e', producer({variant: {batch: {size: 2, wait: day}, key: () => 1}}).bus);
	t.deepEqual(await settled(2), [
		['a', 'b', 'c'],
		['d', 'e'],
	]);
});

onEveryStore('after a deploy that adds `batch`, the jobs from before are batches of one', async (t, start) => {
	const {producer, emit, settled} = await collector(start, {batch: {size: 5, wait: day}}, {concurrency: 1});
	await emit('a', producer({variant: {}}).bus);
	await settled(1);
	await emit('b', producer({variant: {debounce: 0}}).bus);
	t.deepEqual(await settled(2), [['a'], ['b']]);
});

onEveryStore(
	'a worker whose subscriber takes no batches leaves them to one that does, and check() tells of them',
	async (t, start) => {
		const {executor, producer, emit, worker, settled} = await collector(
			start,
			{batch: {size: 2, wait: day}},
			{isWorking: false},
		);
		await emit('a b');
		t.regex((await executor.check(producer({variant: {}}).bus))[0].reason, /no subscriber of its name with `batch`/);
		await worker({variant: {}});
		await worker();
		t.deepEqual(await settled(1), [['a', 'b']]);
	},
);

onEveryStore('a batch that no worker takes fails, and keeps its events for a retry', async (t, start) => {
	const {executor, emit, worker, settled} = await collector(start, {batch: {size: 2, wait: day}}, {isWorking: false});
	await emit('a b');
	await worker({variant: {}});
	await statusIs(executor, 'e', 's/a', 'failed');
	t.regex((await executor.job('e', 's/a')).error.message, /no subscriber "s" with `batch`/);
	await worker();
	await executor.retry('e', 's/a');
	t.deepEqual(await settled(1), [['a', 'b']]);
});

onEveryStore("another service's subscriber collects by its own key and `when`", async (t, start) => {
	const got = [];
	const {bus, worker} = await start(
		(bus, variant) => {
			const options = {batch: {size: 2, wait: day}, key: byLetter, when: ({data}) => data !== 'a2'};
			return variant === 'crm'
				? bus.subscribe('e', {name: 's', func: input => void got.push(dataOf(input))}, options)
				: bus.expose('e', {key: () => 1});
		},
		{isWorking: false},
	);
	await worker({variant: 'crm', queue: 'crm', from: ['test']});
	for (const data of ['a1', 'b1', 'a2', 'a3', 'b2']) {
		await bus.emitAsync('e', data);
	}

	await until(() => got.length === 2);
	t.deepEqual(got.sort(), [
		['a1', 'a3'],
		['b1', 'b2'],
	]);
});

onEveryExecutor('an executor of your own that hands its options on collects too', async (t, start) => {
	const got = [];
	const {bus, executor, isDurable} = await start(() => {}, {isWorking: false});
	const own = new bus.constructor({
		executor: {submit: (work, input, options) => executor.submit(work, input, {...options})},
	});
	own.subscribe('e', {name: 's', func: input => void got.push(dataOf(input))}, {batch: {size: 2, wait: day}});
	await own.emitAsync('e', 'a', {id: 'a'});
	await own.emitAsync('e', 'b');
	executor.start?.();
	await own.drain();
	t.deepEqual(isDurable ? dataOf((await executor.job('e', 's/a', {data: true})).input) : got[0], ['a', 'b']);
});
