import {sleep} from 'chainbus';
import {gate} from '../helpers/index.js';
import {accounts} from './harness/accounts.js';
import {onEveryExecutor, onEveryStore, statusIs, until, withoutWorkers} from './harness/index.js';

onEveryExecutor(
	'one key goes one at a time and in order , whatever the priority and the event, and leaves nothing behind',
	async (t, start) => {
		const running = new Set();
		const seen = {a: [], b: [], 1: []};
		const {bus, startWorking, keysFreed} = await start(
			bus => {
				const step = {
					name: 'book',
					retry: 1,
					async func({key, index}, {attempt}) {
						t.false(running.has(String(key)));
						running.add(String(key));
						await new Promise(resolve => {
							setTimeout(resolve, 1);
						});
						running.delete(String(key));
						if (index % 7 === 0 && attempt === 1) {
							throw new Error('once');
						}

						seen[key].push(index);
					},
				};
				bus.work('deposit', step, {key: ({key}) => key});
				bus.work('withdraw', step, {key: ({key}) => key});
			},
			{concurrency: 5},
		);

		// On a store that is a second worker.
		await startWorking();
		await Promise.all(
			Array.from({length: 120}, (_, index) =>
				bus.emitAsync(
					index % 5 ? 'deposit' : 'withdraw',
					{key: ['a', 'b', 1, '1'][index % 4], index},
					{priority: index},
				),
			),
		);

		for (const indexes of Object.values(seen)) {
			t.deepEqual(
				indexes,
				indexes.toSorted((a, b) => a - b),
			);
		}

		t.is(Object.values(seen).flat().length, 120);
		await keysFreed();
	},
);

onEveryStore('waiting for a key holds no slot and shows, and a job that fails for good frees it', async (t, start) => {
	const {define, effects, broken, open, reached} = accounts('a:1');
	const {bus, executor} = await start(define, {concurrency: 2});
	broken.add('a:1');
	await bus.enqueue('deposit', 'a:1', {id: '1'});
	await bus.enqueue('withdraw', 'a:2', {id: '2'});
	await reached('a:1');
	await bus.emitAsync('deposit', 'b:1');

	t.like(await executor.job('withdraw', '2'), {status: 'waiting', waitsFor: [{kind: 'key'}]});
	t.deepEqual(
		(await executor.jobs({status: 'waiting'})).jobs.map(({id}) => id),
		['2'],
	);
	open('a:1');
	await executor.result('withdraw', '2');
	t.deepEqual(effects, ['a:1', 'b:1', 'a:2']);
});

onEveryStore("a job that is retried goes to the end of its key's line", async (t, start) => {
	const {define, effects, broken, open, reached} = accounts('a:2');
	const {bus, executor} = await start(define, {concurrency: 5});
	broken.add('a:1');
	await t.throwsAsync(bus.emitAsync('deposit', 'a:1', {id: '1'}));
	await bus.enqueue('deposit', 'a:2');
	await bus.enqueue('deposit', 'a:3');
	await reached('a:2');
	broken.clear();
	t.true(await executor.retry('deposit', '1'));
	await until(async () => (await executor.job('deposit', '1')).waitsFor);

	open('a:2');
	await executor.result('deposit', '1');
	t.deepEqual(effects, ['a:1', 'a:2', 'a:3', 'a:1']);
});

onEveryExecutor('a submission keeps its key while it is delayed or asleep', async (t, start) => {
	const {define, effects} = accounts();
	const {bus} = await start(define, {concurrency: 5});
	await Promise.all([
		bus.emitAsync('deposit', 'a:1', {delay: 200}),
		bus.emitAsync('nap', 'a:2'),
		bus.emitAsync('deposit', 'a:3'),
	]);
	t.deepEqual(effects, ['a:1', 'a:2', 'a:3']);
});

for (const [how, drop] of Object.entries({
	aborted: (bus, id, controller) => controller.abort(),
	cancelled: (bus, id) => bus.cancel('deposit', id),
})) {
	for (const [index, who] of ['its holder', 'one that waits for it'].entries()) {
		onEveryExecutor(`a key is not stuck when ${who} is ${how}`, async (t, start) => {
			const {define, effects} = accounts();
			const {bus, accepted, startWorking, keysFreed} = await start(define, withoutWorkers);
			const controllers = [0, 1, 2].map(() => new AbortController());
			const outcomes = controllers.map(({signal}, id) =>
				bus.emitSettled('deposit', `a:${id}`, {id: String(id), signal}),
			);
			await accepted('deposit', '2');
			await drop(bus, String(index), controllers[index]);
			await outcomes[index];

			await startWorking();
			t.like(await outcomes[2], {status: 'completed'});
			t.deepEqual(effects, [`a:${1 - index}`, 'a:2']);
			await keysFreed();
		});
	}
}

onEveryExecutor("a child with its parent's key does not wait for it, however deep", async (t, start) => {
	const descend = {name: 'a', func: (depth, {emitAsync}) => (depth === 0 ? 'bottom' : emitAsync('e', depth - 1))};
	const {bus} = await start(bus => bus.work('e', descend, {key: () => 1}), {concurrency: 1});
	t.is(await bus.emitAsync('e', 3), 'bottom');
});

onEveryExecutor(
	"children wait neither for their ancestor's key nor for its slot, and take turns among themselves",
	async (t, start) => {
		const {define, effects} = accounts();
		const {bus, accepted, startWorking} = await start(define, withoutWorkers);
		const parent = bus.emitAsync('parent', ['a', 'a:child 1', 'a:child 2', 'b:child'], {priority: 1});
		const others = [bus.emitAsync('deposit', 'a:later'), bus.emitAsync('deposit', 'b:earlier', {id: 'last'})];
		await accepted('deposit', 'last');
		await startWorking();
		await Promise.all([parent, ...others]);

		t.deepEqual(
			effects.filter(effect => effect.startsWith('a')),
			['a:child 1', 'a:child 2', 'a:later'],
		);
		t.deepEqual(
			effects.filter(effect => effect.startsWith('b')),
			['b:earlier', 'b:child'],
		);
	},
);

onEveryExecutor('a key that is no string or number is refused before anything is submitted', async (t, start) => {
	const {executor} = await start(accounts().define, withoutWorkers);
	await t.throwsAsync(executor.enqueue({name: 'a', func() {}}, 1, {event: 'deposit', id: 'x', key: {}}), {
		instanceOf: TypeError,
		message: /`key` to be a string or a finite number/,
	});
	t.false(await executor.cancel('deposit', 'x'));
});

onEveryStore('a key stays taken until the child of a cancelled holder is undone', async (t, start) => {
	const effects = [];
	const undoing = gate();
	const {bus, executor, worker, keysFreed} = await start(bus => {
		const key = () => 'a';
		bus.work('parent', {name: 'parent', func: (input, {emitAsync}) => emitAsync('child')}, {key});
		bus.work(
			'child',
			[{name: 'hold', func() {}, undo: () => undoing.promise.then(() => effects.push('undone'))}, sleep('nap', 60_000)],
			{key},
		);
		bus.work('next', {name: 'next', func: () => void effects.push('next')}, {key});
		bus.work('other', {name: 'other', func() {}});
	}, withoutWorkers);
	await worker({concurrency: 5, stalledInterval: 50});
	await bus.enqueue('parent', 0, {id: 'A'});
	const next = bus.emitAsync('next', 0, {id: 'B'});
	await until(async () => (await executor.jobs({status: 'delayed'})).jobs.length === 1);
	await bus.cancel('parent', 'A');
	await statusIs(executor, 'parent', 'A', 'failed');
	await bus.emitAsync('other');
	t.like(await executor.job('next', 'B'), {waitsFor: [{kind: 'key'}]});

	undoing.open();
	await next;
	t.deepEqual(effects, ['undone', 'next']);
	await keysFreed();
});
