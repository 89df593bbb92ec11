import {onEveryStore, processWork, until} from './harness/index.js';

/** Starts a new worker whenever the last has died, until `outcome` has settled. Gives how many died. */
async function countDeaths(outcome, spawn, first?) {
	const done = outcome.then(() => 'done');
	for (let deaths = 0; ; deaths++) {
		const process = (deaths === 0 && first) || (await spawn());
		if ((await Promise.race([process.exit, done])) === 'done') {
			await process.close();
			return deaths;
		}
	}
}

for (const maxStalledCount of [1, 2]) {
	onEveryStore(
		`a job that kills its worker fails alone at a maxStalledCount of ${maxStalledCount}, and those beside it succeed`,
		async (t, start) => {
			const {bus, spawnWorker, lines, open} = await start(processWork, {isWorking: false, maxStalledCount});
			const outcomes = Promise.all([
				bus.emitSettled('crash later', 'in'),
				...[1, 2, 3].map(id => bus.emitSettled('healthy', id)),
			]);
			const first = await spawnWorker();
			await until(() => lines().length === 4);
			open('crash');
			t.is(await countDeaths(outcomes, spawnWorker, first), maxStalledCount + 1);

			const [crasher, ...healthy] = await outcomes;
			t.regex(crasher.error.message, /lost its worker \d times without finishing a step/);
			t.like(healthy, [{result: 1}, {result: 2}, {result: 3}]);
			t.true(lines().includes('undo in first'));
		},
	);
}

onEveryStore('a job that finishes a step on each worker succeeds, however many die', async (t, start) => {
	const {bus, spawnWorker, lines} = await start(processWork, {isWorking: false, maxStalledCount: 1});
	const outcome = bus.emitSettled('one step each', 'in');
	t.is(await countDeaths(outcome, spawnWorker), 3);
	t.like(await outcome, {result: 'in'});
	t.deepEqual(lines(), ['a', 'b', 'c', 'd']);
});

onEveryStore('a job that keeps killing its worker is undone and fails', async (t, start) => {
	const {bus, spawnWorker, lines} = await start(processWork, {isWorking: false, maxStalledCount: 0});
	await spawnWorker();
	const outcome = bus.emitSettled('crash', 'in');
	await until(() => lines().length > 0);
	await spawnWorker();
	t.regex((await outcome).error.message, /lost its worker 1 times.*`maxStalledCount` of 0/);
	t.deepEqual(lines(), ['first', 'undo in first']);
});

onEveryStore('a job whose undo kills its worker is given up on in the end', async (t, start) => {
	const {bus, spawnWorker, lines} = await start(processWork, {isWorking: false, maxStalledCount: 0});
	const outcome = bus.emitSettled('crash in undo', 'in');
	await countDeaths(outcome, spawnWorker);
	t.regex((await outcome).error.message, /also while it was being undone/);
	t.deepEqual(lines(), ['first', 'undoing', 'undoing', 'undoing', 'undoing']);
});

for (const [event, message] of [
	['crash', /lost its worker 1 times/],
	['crash in undo', /also while it was being undone/],
]) {
	onEveryStore(`a failure subscriber hears once of a job that fails after a ${event}`, async (t, start) => {
		const {bus, spawnWorker, lines, idle} = await start(processWork, {isWorking: false, maxStalledCount: 0});
		await bus.enqueue(event, 'in');
		await countDeaths(idle(), () => spawnWorker({variant: 'alerting'}));
		const alerts = lines().filter(line => line.startsWith('alert'));
		t.is(alerts.length, 1);
		t.regex(alerts[0], message);
	});
}
