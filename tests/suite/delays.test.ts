import {parallel} from 'chainbus';
import {day, onEveryExecutor, onEveryStore, shop, until} from './harness/index.js';
import {storeWith} from './harness/one-event.js';

onEveryExecutor('a delay may be past or short', async (t, start) => {
	const {bus} = await start(shop().define);
	t.is(await bus.emitAsync('echo', 1, {delay: new Date(0)}), 1);
	t.is(await bus.emitAsync('echo', 2, {delay: 30}), 2);
});

onEveryExecutor('a bad delay is refused, and nothing is submitted', async (t, start) => {
	const {bus} = await start(shop().define, {isWorking: false});
	for (const delay of [Number.NaN, new Date(Number.NaN), '1s']) {
		await t.throwsAsync(bus.enqueue('echo', 1, {id: 'x', delay}), {instanceOf: TypeError, message: /`delay`/});
	}

	t.false(await bus.cancel('echo', 'x'));
});

onEveryStore('a job shows its delay, however far off that is', async (t, start) => {
	const {bus, asleep} = await storeWith(start, ({step}) => step('a'));
	const date = new Date(Date.now() + 40_000 * day);
	await bus.enqueue('e', 1, {id: 'A', delay: date});
	const [{kind, until: due}] = await asleep();
	t.is(kind, 'delay');
	t.true(Math.abs(due - date) < 1000);
});

async function flaky(start, options, wrap = step => step, fields = {initialDelay: day, retryDelay: 2 * day}) {
	const attempts = [];
	const site = await start(
		bus =>
			bus.work(
				'e',
				wrap({
					name: 'flaky',
					retry: 2,
					...fields,
					func(input, {attempt}) {
						attempts.push(attempt);
						throw new Error(`down ${attempt}`);
					},
				}),
			),
		{hasClock: true, concurrency: 1, ...options},
	);
	return {...site, attempts};
}

onEveryStore(
	'long delays before attempts wait in the store, and keep their time and count on another worker',
	async (t, start) => {
		const {bus, executor, worker, pass, rest, attempts} = await flaky(start, {isWorking: false});
		const outcome = bus.emitSettled('e', 0, {id: 'x'});
		const seen = [];
		for (let days = 0; days < 5; days++) {
			const running = await worker();
			await rest('e', 'x');
			t.like((await executor.job('e', 'x')).waitsFor, [{kind: 'delay', step: 'flaky'}]);
			await running.worker.close();
			t.deepEqual(running.errors, []);
			seen.push(attempts.length);
			await pass(day);
		}

		await worker();
		t.like(await outcome, {error: {message: 'down 3'}});
		t.deepEqual(seen, [0, 1, 1, 2, 2]);
		t.deepEqual(attempts, [1, 2, 3]);
	},
);

onEveryExecutor('the last failure before a cancelled delay is logged', async (t, start) => {
	const {bus, rest, idle, errors} = await flaky(start, {}, undefined, {retryDelay: day});
	await bus.enqueue('e', 0, {id: 'x'});
	await rest('e', 'x');
	await bus.cancel('e', 'x');
	await idle();
	t.deepEqual(
		errors.map(({error}) => error.message),
		['down 1'],
	);
});

onEveryExecutor('a long delay in a branch repeats no step before it', async (t, start) => {
	const {bus, attempts} = await flaky(
		start,
		{},
		step => parallel('both', [[{name: 'before', func: () => void attempts.push('before')}, step]]),
		{retry: 1, retryDelay: 1000},
	);
	await t.throwsAsync(bus.emitAsync('e', 0), {message: 'down 2'});
	t.deepEqual(attempts, ['before', 1, 2]);
});

onEveryStore(
	'a retryDelay and an initialDelay of a second wait in the store, and outlast their worker',
	async (t, start) => {
		const times = [];
		const {bus, executor, asleep, first, worker} = await storeWith(start, () => ({
			name: 'flaky',
			initialDelay: 1000,
			retry: 1,
			retryDelay: 1000,
			func(input, {attempt}) {
				times.push(Date.now());
				if (attempt === 1) {
					throw new Error('once');
				}

				return attempt;
			},
		}));
		const before = Date.now();
		await bus.enqueue('e', 1, {id: 'A'});
		t.like(await asleep(), [{kind: 'delay', step: 'flaky'}]);
		await until(() => times.length === 1);
		await asleep();
		await first.worker.close();

		await worker();
		t.is(await executor.result('e', 'A'), 2);
		t.true(times[0] - before >= 1000 && times[1] - times[0] >= 1000);
		t.deepEqual(first.errors, []);
	},
);
