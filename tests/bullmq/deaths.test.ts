import {cluster, test, until} from './harness.js';

/** Starts a new worker whenever the last has died, until `work` has settled. Gives that, and how many died. */
async function supervised(worker, options, work, first) {
	const done = work.then(() => 'done');
	for (let deaths = 0; ; deaths++) {
		const process = (deaths === 0 && first) || (await worker(options));
		if ((await Promise.race([process.exit, done])) === 'done') {
			await process.close();
			return [await work, deaths];
		}
	}
}

for (const maxStalledCount of [1, 2]) {
	test(`a job that kills its worker fails alone at a maxStalledCount of ${maxStalledCount}, and those beside it succeed`, async t => {
		const {producer, worker, lines, open} = await cluster(t);
		const [{bus}, options] = [producer(), {workerOptions: {maxStalledCount}}];
		const outcomes = Promise.all([
			bus.emitSettled('crash later', 'in'),
			...[1, 2, 3].map(id => bus.emitSettled('healthy', id)),
		]);
		const first = await worker(options);
		await until(() => lines().length === 4);
		open('crash');
		const [[crasher, ...healthy], deaths] = await supervised(worker, options, outcomes, first);
		t.regex(crasher.error.message, /lost its worker \d times without finishing a step/);
		t.deepEqual([healthy.map(({result}) => result), deaths], [[1, 2, 3], maxStalledCount + 1]);
		t.true(lines().includes('undo in first'));
	});
}

test('a job that finishes a step on each worker succeeds, however many die', async t => {
	const {producer, worker, lines} = await cluster(t);
	const outcome = producer().bus.emitSettled('one step each', 'in');
	const [{result}, deaths] = await supervised(worker, {workerOptions: {maxStalledCount: 1}}, outcome);
	t.deepEqual([result, deaths, lines()], ['in', 3, ['a', 'b', 'c', 'd']]);
});

test('a job whose undo kills its worker is given up on in the end', async t => {
	const {producer, worker, lines} = await cluster(t);
	const outcome = producer().bus.emitSettled('crash in undo', 'in');
	const [{error}] = await supervised(worker, {workerOptions: {maxStalledCount: 0}}, outcome);
	t.regex(error.message, /also while it was being undone/);
	t.deepEqual(lines(), ['first', 'undoing', 'undoing', 'undoing', 'undoing']);
});
