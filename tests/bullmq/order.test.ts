import {Queue} from 'bullmq';
import {sleep} from 'chainbus';
import {gate} from '../helpers/index.js';
import {test, until} from './harness.js';
import {local, statusIs} from './local.js';

const quickSweep = {workerOptions: {stalledInterval: 50}};

/** Work whose input is `key:name`. A name in `held` waits for `open(name)`, and one in `broken` fails. */
function accounts(...held) {
	const effects = [];
	const gates = Object.fromEntries(held.map(name => [name, gate()]));
	const broken = new Set();
	const key = input => input.split(':')[0];
	const book = {
		name: 'book',
		async func(input) {
			effects.push(input);
			await gates[input]?.promise;
			if (broken.has(input)) {
				throw new RangeError(`${input} is broken`);
			}
		},
	};

	return {
		effects,
		broken,
		open: name => gates[name].open(),
		reached: name => until(() => effects.includes(name)),
		define(bus) {
			bus.work('deposit', book, {key});
			bus.work('withdraw', book, {key});
			bus.work('nap', [sleep('nap', 300), book], {key});
			bus.work(
				'parent',
				{
					name: 'parent',
					func: (inputs, {emitAsync}) => Promise.all(inputs.slice(1).map(input => emitAsync('deposit', input))),
				},
				{key: ([own]) => own},
			);
		},
	};
}

const lineKeys = client => client.keys('*chainbus:*line*');

test('one key goes one at a time and in order over several workers, whatever the priority and the event, and leaves nothing behind', async t => {
	const running = new Set();
	const seen = {a: [], b: [], 1: []};
	const {producer, worker, client} = await local(t, bus => {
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
	});
	await Promise.all([worker({concurrency: 5}), worker({concurrency: 5})]);
	const {bus} = producer();
	await Promise.all(
		Array.from({length: 120}, (_, index) =>
			bus.emitAsync(index % 5 ? 'deposit' : 'withdraw', {key: ['a', 'b', 1, '1'][index % 4], index}, {priority: index}),
		),
	);

	for (const indexes of Object.values(seen)) {
		t.deepEqual(
			indexes,
			indexes.toSorted((a, b) => a - b),
		);
	}

	t.is(Object.values(seen).flat().length, 120);
	const redis = client();
	await until(async () => (await lineKeys(redis)).length === 0);
});

test('waiting for a key holds no slot and shows, and a job that fails for good frees it', async t => {
	const {define, effects, broken, open, reached} = accounts('a:1');
	const {producer, worker} = await local(t, define);
	const {bus, executor} = producer();
	await worker({concurrency: 2});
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

test("a job that is retried goes to the end of its key's line", async t => {
	const {define, effects, broken, open, reached} = accounts('a:2');
	const {producer, worker} = await local(t, define);
	const {bus, executor} = producer();
	await worker({concurrency: 5});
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

test('a job keeps its key while it is delayed or asleep', async t => {
	const {define, effects} = accounts();
	const {producer, worker} = await local(t, define);
	const {bus} = producer();
	await worker({concurrency: 5});
	await Promise.all([
		bus.emitAsync('deposit', 'a:1', {delay: 200}),
		bus.emitAsync('nap', 'a:2'),
		bus.emitAsync('deposit', 'a:3'),
	]);
	t.deepEqual(effects, ['a:1', 'a:2', 'a:3']);
});

for (const [title, drop] of Object.entries({
	'removed by a dashboard': async ({queue}, index) =>
		queue.remove((await queue.getJobs(index === 0 ? 'prioritized' : 'waiting-children', 0, 0, true))[0].id),
	'deleted by hand': async ({queue, redis}, index) =>
		redis.del(`bull:test:${(await queue.getJobs(index === 0 ? 'prioritized' : 'waiting-children', 0, 0, true))[0].id}`),
	aborted: ({controllers}, index) => controllers[index].abort(),
	cancelled: ({bus}, index) => bus.cancel('deposit', String(index)),
})) {
	for (const index of [0, 1]) {
		test(`a key is not stuck when ${index === 0 ? 'its holder' : 'one that waits for it'} is ${title}`, async t => {
			const {define, effects} = accounts();
			const {producer, worker, client, address} = await local(t, define);
			const {bus, executor} = producer();
			const queue = new Queue('test', {connection: address.connection});
			t.teardown(() => queue.close());
			const controllers = [0, 1, 2].map(() => new AbortController());
			const outcomes = controllers.map(({signal}, id) =>
				bus.emitSettled('deposit', `a:${id}`, {id: String(id), signal}),
			);
			await statusIs(executor, 'deposit', '2', 'waiting');
			const redis = client();
			await drop({queue, redis, controllers, bus}, index);
			await outcomes[index];

			await worker(quickSweep);
			t.like(await outcomes[2], {status: 'completed'});
			t.deepEqual(effects, [`a:${1 - index}`, 'a:2']);
			await until(async () => (await lineKeys(redis)).length === 0);
			t.is(await redis.zcard('bull:test:waiting-children'), 0);
		});
	}
}

test("children wait neither for their ancestor's key nor for its slot, and take turns among themselves", async t => {
	const {define, effects} = accounts();
	const {producer, worker} = await local(t, define);
	const {bus, executor} = producer();
	const parent = bus.emitAsync('parent', ['a', 'a:child 1', 'a:child 2', 'b:child'], {priority: 1});
	const others = [bus.emitAsync('deposit', 'a:later'), bus.emitAsync('deposit', 'b:earlier')];
	await until(async () => (await executor.jobs()).jobs.length === 3);
	await worker({concurrency: 1});
	await Promise.all([parent, ...others]);

	t.deepEqual(
		effects.filter(effect => effect.startsWith('a')),
		['a:child 1', 'a:child 2', 'a:later'],
	);
	t.deepEqual(
		effects.filter(effect => effect.startsWith('b')),
		['b:earlier', 'b:child'],
	);
});

test('a key that is no string or number is refused before anything is stored', async t => {
	const {producer} = await local(t, accounts().define);
	const {executor} = producer();
	await t.throwsAsync(executor.enqueue({name: 'a', func() {}}, 1, {event: 'deposit', key: {}}), {
		instanceOf: TypeError,
		message: /`key` to be a string or a finite number/,
	});
	t.deepEqual((await executor.jobs()).jobs, []);
});

test('a key stays taken until the child of a cancelled holder is undone', async t => {
	const effects = [];
	const undoing = gate();
	const {producer, worker, client} = await local(t, bus => {
		const key = () => 'a';
		bus.work('parent', {name: 'parent', func: (input, {emitAsync}) => emitAsync('child')}, {key});
		bus.work(
			'child',
			[{name: 'hold', func() {}, undo: () => undoing.promise.then(() => effects.push('undone'))}, sleep('nap', 60_000)],
			{key},
		);
		bus.work('next', {name: 'next', func: () => void effects.push('next')}, {key});
		bus.work('other', {name: 'other', func() {}});
	});
	await worker({concurrency: 5, ...quickSweep});
	const {bus, executor} = producer();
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
	const redis = client();
	await until(async () => (await lineKeys(redis)).length === 0);
});
