import {setTimeout as pause} from 'node:timers/promises';
import {receive, sleep} from 'chainbus';
import {gate} from '../helpers/index.js';
import {day, inProcess, onEveryExecutor, onEveryStore, statusIs, until} from './harness/index.js';

const keyOf = name => name[0];

/** Work whose key is its input's first letter, and that runs until `end(name)`. */
function tenants() {
	const started = [];
	const gates = new Map();
	const gateOf = name => gates.get(name) ?? gates.set(name, gate()).get(name);
	const work = {name: 'work', func: name => started.push(name) && gateOf(name).promise};
	return {
		started,
		work,
		end: name => gateOf(name).open(),
		/** Waits for this many starts, and then for long enough that one too many would show. */
		async settled(count) {
			await until(() => started.length >= count);
			await pause(120);
			return started.toSorted().join(' ');
		},
		define(bus, variant = 3) {
			bus.work('e', work, {key: keyOf, perKey: variant});
			bus.work('alone', work, {key: keyOf});
		},
	};
}

async function enqueueAll(bus, names, event = 'e') {
	for (const name of names.split(' ')) {
		await (bus.getWork(event) ? bus.enqueue(event, name, {id: name}) : bus.emitAsync(event, name));
	}
}

onEveryExecutor(
	'up to perKey submissions of a key run at once, and the next in order takes a free place',
	async (t, start) => {
		const {define, settled, end} = tenants();
		const {bus, keysFreed} = await start(define);
		await enqueueAll(bus, 'a1 a2 a3 a4 a5 b1');
		t.is(await settled(4), 'a1 a2 a3 b1');
		end('a2');
		t.is(await settled(5), 'a1 a2 a3 a4 b1');
		'a1 a3 a4 a5 b1'.split(' ').forEach(end);
		await settled(6);
		await keysFreed();
	},
);

onEveryExecutor('Work without perKey that shares the key still runs alone', async (t, start) => {
	const {define, settled, end} = tenants();
	const {bus} = await start(define);
	await enqueueAll(bus, 'a1');
	await enqueueAll(bus, 'a2', 'alone');
	await enqueueAll(bus, 'a3 a4');
	t.is(await settled(1), 'a1');
	end('a1');
	t.is(await settled(2), 'a1 a2');
	end('a2');
	t.is(await settled(4), 'a1 a2 a3 a4');
});

onEveryExecutor(
	'cancelling a submission that runs frees its place, and one that waits takes none',
	async (t, start) => {
		const {define, settled, end} = tenants();
		const {bus} = await start(define);
		await enqueueAll(bus, 'a1 a2 a3 a4 a5 a6');
		await settled(3);
		await bus.cancel('e', 'a4');
		await bus.cancel('e', 'a2');
		end('a2');
		t.is(await settled(4), 'a1 a2 a3 a5');
	},
);

onEveryExecutor('a submission keeps its place while it sleeps or waits for a retry', async (t, start) => {
	const {work, settled} = tenants();
	const {bus} = await start(bus => {
		const options = {key: keyOf, perKey: 2};
		bus.work('nap', sleep('nap', day), options);
		bus.work(
			'flaky',
			{name: 'flaky', retry: 1, retryDelay: day, func: () => Promise.reject(new Error('down'))},
			options,
		);
		bus.work('e', work, options);
	});
	await enqueueAll(bus, 'a1', 'nap');
	await enqueueAll(bus, 'a2', 'flaky');
	await enqueueAll(bus, 'a3 a4');
	t.is(await settled(0), '');
	await bus.cancel('nap', 'a1');
	t.is(await settled(1), 'a3');
});

onEveryExecutor('children of the same key do not wait for the places that their parents have', async (t, start) => {
	const {bus} = await start(
		bus => {
			const options = {key: keyOf, perKey: 2};
			bus.work('child', {name: 'child', func: name => name.toUpperCase()}, options);
			bus.work('parent', {name: 'ask', func: (name, {emitAsync}) => emitAsync('child', name)}, options);
		},
		{concurrency: 2},
	);
	t.deepEqual(await Promise.all(['a1', 'a2', 'a3'].map(name => bus.emitAsync('parent', name))), ['A1', 'A2', 'A3']);
});

onEveryExecutor(
	"a child that waits for a key lends its parent's slot to a holder that is not asleep",
	async (t, start) => {
		const {bus, startWorking} = await start(
			bus => {
				const options = {key: keyOf, perKey: 2};
				bus.work('parent', {name: 'ask', func: (name, {emitAsync}) => emitAsync('echo', name)});
				bus.work('nap', sleep('nap', day), options);
				bus.work('echo', {name: 'echo', func: name => name}, options);
			},
			{concurrency: 1, isWorking: false},
		);
		await bus.enqueue('nap', 'a1');
		const result = bus.emitAsync('parent', 'a3');
		await bus.enqueue('echo', 'a2');
		await startWorking();
		t.is(await result, 'a3');
	},
);

onEveryExecutor('a subscriber has perKey too', async (t, start) => {
	const {work, settled} = tenants();
	const {bus} = await start(bus =>
		bus.subscribe('e', [{name: 'read', func: ({data}) => data}, work], {
			name: 's',
			key: ({data}) => data[0],
			perKey: 2,
		}),
	);
	await enqueueAll(bus, 'a1 a2 a3 b1');
	t.is(await settled(3), 'a1 a2 b1');
});

onEveryExecutor('many submissions of a few keys never pass their perKey, and reach it', async (t, start) => {
	const running = {a: 0, b: 0};
	const most = {a: 0, b: 0};
	const site = await start(bus =>
		bus.work(
			'e',
			{
				name: 'count',
				async func(key) {
					most[key] = Math.max(most[key], ++running[key]);
					await until(() => most[key] >= 3);
					await pause(3);
					running[key]--;
				},
			},
			{key: key => key, perKey: 3},
		),
	);
	await site.startWorking();
	await Promise.all(Array.from({length: 80}, (_, index) => site.bus.emitAsync('e', 'ab'[index % 2])));
	t.deepEqual(most, {a: 3, b: 3});
});

inProcess('drain() waits for those in line unless all holders of their key are asleep', async (t, start) => {
	const done = [];
	const {bus} = await start(bus => {
		bus.work('wait', receive('go'), {key: keyOf, perKey: 2});
		bus.work('e', {name: 'slow', func: name => pause(5).then(() => done.push(name))}, {key: keyOf, perKey: 2});
	});
	await enqueueAll(bus, 'a1', 'wait');
	await enqueueAll(bus, 'a2 a3');
	await enqueueAll(bus, 'a4', 'wait');
	await enqueueAll(bus, 'a5');
	await bus.drain();
	t.deepEqual(done, ['a2', 'a3']);
});

onEveryStore('after a deploy each job keeps to the perKey that it was submitted with', async (t, start) => {
	const {define, settled, end} = tenants();
	const {bus, producer} = await start(define);
	await enqueueAll(bus, 'a1 a2 a3');
	await enqueueAll(producer({variant: 2}).bus, 'a4 a5 a6');
	await settled(3);
	end('a1');
	t.is(await settled(3), 'a1 a2 a3');
	end('a2');
	t.is(await settled(4), 'a1 a2 a3 a4');
});

onEveryStore('a retried job waits for a place, and says so', async (t, start) => {
	const {define, settled, end} = tenants();
	const {bus, executor, startWorking} = await start(define, {isWorking: false});
	await enqueueAll(bus, 'a0 a1 a2 a3');
	await bus.cancel('e', 'a0');
	await startWorking();
	await settled(3);
	await executor.retry('e', 'a0');
	await until(async () => (await executor.job('e', 'a0')).waitsFor?.[0].kind === 'key');
	end('a3');
	t.is(await settled(4), 'a0 a1 a2 a3');
});

onEveryStore('the jobs of a killed worker keep their places', async (t, start) => {
	const {bus, executor, spawnWorker, lines, open} = await start(new URL('pacing-work.ts', import.meta.url), {
		isWorking: false,
	});
	await enqueueAll(bus, 'a b c', 'tenant');
	const first = await spawnWorker();
	await until(() => lines().length === 2);
	await first.kill();
	await spawnWorker();
	await until(() => lines().length === 4);
	t.deepEqual(lines().sort(), ['a', 'a', 'b', 'b']);
	open('go');
	await statusIs(executor, 'tenant', 'c', 'completed');
});

for (const [sender, options] of Object.entries({
	'without a key': {},
	'with the same key': {key: ({data}) => data[0]},
})) {
	onEveryStore(
		`another service's subscriber keeps to its perKey, for events that are exposed ${sender}`,
		async (t, start) => {
			const {work, settled} = tenants();
			const {bus, worker} = await start(
				(bus, variant) =>
					variant === 'crm'
						? bus.subscribe('e', [{name: 'read', func: ({data}) => data}, work], {
								name: 's',
								key: ({data}) => data[0],
								perKey: 2,
							})
						: bus.expose('e', options),
				{isWorking: false},
			);
			const crm = {variant: 'crm', queue: 'crm', from: ['test']};
			await (await worker(crm)).worker.close();
			await enqueueAll(bus, 'a1 a2 a3 b1');
			await worker(crm);
			// Only a key of `expose` keeps the order.
			t.regex(await settled(3), options?.key ? /^a1 a2 b1$/ : /^a\d a\d b1$/);
		},
	);
}

onEveryStore("a schedule's jobs keep to the perKey of their Work", async (t, start) => {
	const {work, started} = tenants();
	const {executor} = await start(bus => bus.work('e', work, {key: keyOf, perKey: 2}));
	await executor.schedule('e', {id: 'often', cron: '* * * * * *', data: 'a'});
	await until(async () => (await executor.jobs()).jobs.some(({waitsFor}) => waitsFor?.[0].kind === 'key'));
	t.is(started.length, 2);
});
