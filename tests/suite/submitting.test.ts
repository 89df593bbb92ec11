import {day, onEveryExecutor, onEveryStore, statusIs, until} from './harness/index.js';

const numbersUpTo = length => Array.from({length}, (_, index) => index);

for (const [kind, options] of Object.entries({plain: {}, 'with a key each': {key: number => number}})) {
	onEveryExecutor(`submissions that are due at one Date start in the order submitted: ${kind}`, async (t, start) => {
		const started = [];
		const {bus, pass} = await start(
			bus => bus.work('e', {name: 'note', func: number => void started.push(number)}, options),
			{concurrency: 1, hasClock: true},
		);
		const delay = new Date(Date.now() + day);
		for (const number of numbersUpTo(40)) {
			await bus.enqueue('e', number, {delay});
		}

		await pass(day);
		await until(() => started.length === 40);
		t.deepEqual(started, numbersUpTo(40));
	});
}

onEveryStore(
	'a submission whose Date has just passed starts after those that were delayed until it',
	async (t, start) => {
		const started = [];
		const {bus, pass, startWorking} = await start(
			bus => bus.work('e', {name: 'note', func: name => void started.push(name)}),
			{concurrency: 1, hasClock: true, isWorking: false},
		);
		const delay = new Date(Date.now() + day);
		await bus.enqueue('e', 'first', {delay});
		await pass(day + 1);
		await bus.enqueue('e', 'second', {delay});
		await startWorking();
		await until(() => started.length === 2);
		t.deepEqual(started, ['first', 'second']);
	},
);

onEveryStore('submissions with and without an id keep their order', async (t, start) => {
	const started = [];
	const {bus, idle} = await start(bus => bus.work('e', {name: 'note', func: number => void started.push(number)}), {
		concurrency: 1,
	});
	await Promise.all(numbersUpTo(20).map(number => bus.enqueue('e', number, number % 3 ? {} : {id: `n${number}`})));
	await idle();
	t.deepEqual(started, numbersUpTo(20));
});

for (const order of [
	['parent', 'child'],
	['child', 'parent'],
]) {
	onEveryStore(
		`a parent and its child of one key both finish when the ${order[0]} is retried first`,
		async (t, start) => {
			let isBroken = true;
			const key = () => 'account';
			const {bus, executor, worker} = await start(
				bus => {
					bus.work('parent', {name: 'parent', func: (input, {emitAsync}) => emitAsync('child', 0, {id: 'x'})}, {key});
					bus.work(
						'child',
						{name: 'child', func: () => (isBroken ? Promise.reject(new Error('broken')) : 'done')},
						{key},
					);
				},
				{isWorking: false},
			);
			const first = await worker();
			await t.throwsAsync(bus.emitAsync('parent', 0, {id: 'x'}), {message: 'broken'});
			await first.worker.close();
			isBroken = false;
			for (const event of order) {
				t.true(await executor.retry(event, 'x'));
			}

			await worker({concurrency: 1});
			t.is(await executor.result('parent', 'x', {timeout: 20_000}), 'done');
			t.is(await bus.emitAsync('child', 0, {timeout: 20_000}), 'done');
		},
	);
}

onEveryStore('a job that awaits one that is queued behind it for its key lets that go first', async (t, start) => {
	const key = () => 'account';
	const {bus, executor, worker} = await start(
		bus => {
			bus.work('parent', {name: 'parent', func: (input, {emitAsync}) => emitAsync('child', 0, {id: 'x'})}, {key});
			bus.work('child', {name: 'child', func: () => 'done'}, {key});
		},
		{isWorking: false},
	);
	await bus.enqueue('parent', 0, {id: 'x'});
	await bus.enqueue('child', 0, {id: 'x'});
	await worker({concurrency: 1});
	await statusIs(executor, 'parent', 'x', 'completed');
	t.is(await executor.result('parent', 'x'), 'done');
});

onEveryStore('a step that enqueues the id of its own job gets a warning, and no other', async (t, start) => {
	const {bus, warnings} = await start(bus =>
		bus.work('e', {name: 'again', func: round => bus.enqueue('e', round + 1, {id: 'x'})}),
	);
	await bus.emitAsync('e', 1, {id: 'x'});
	t.is(warnings.length, 1);
	t.regex(warnings[0], /the submission that it runs in/);
});

onEveryStore('cancelling a job that has not started warns of its unread messages', async (t, start) => {
	const {bus, warnings} = await start(bus => bus.work('e', {name: 'e', func() {}}), {isWorking: false});
	await bus.enqueue('e', 0, {id: 'x'});
	await bus.send('e', 'x', 'paid');
	await bus.cancel('e', 'x');
	t.regex(warnings.join(), /job "x" of event "e" ended with unread messages: "paid"/);
});

onEveryStore('giving up on a job that has not started warns of its unread messages', async (t, start) => {
	const {bus, executor, warnings} = await start(bus => bus.work('e', {name: 'e', func() {}}), {isWorking: false});
	const controller = new AbortController();
	const outcome = bus.emitSettled('e', 0, {id: 'x', signal: controller.signal});
	await until(() => executor.send('e', 'x', 'paid'));
	controller.abort();
	await outcome;
	await until(() => warnings.length > 0);
	t.regex(warnings.join(), /job "x" of event "e" ended with unread messages: "paid"/);
});

onEveryStore('the signal of a job that was accepted no longer counts', async (t, start) => {
	const {bus, executor, startWorking} = await start(bus => bus.work('e', {name: 'e', func: () => 'done'}), {
		isWorking: false,
	});
	const controller = new AbortController();
	await executor.enqueue(bus.getWork('e'), 0, {event: 'e', id: 'x', signal: controller.signal});
	controller.abort();
	await startWorking();
	t.is(await executor.result('e', 'x'), 'done');
});
