import {startWithTable as start} from './tables.js';
import {onPostgres} from './harness.js';

const work = new URL('transactional-work.ts', import.meta.url);
const quickly = {isWorking: false, lockDuration: 1000, stalledInterval: 200};

/** Enqueues the event, and has a worker die over it. */
async function crash(startSite, event, when) {
	const site = await start(startSite, work, quickly);
	await site.bus.enqueue(event, site.table, {id: 'A'});
	await (
		await site.spawnWorker({variant: when})
	).exit;
	return site;
}

for (const event of ['last', 'first', 'task', 'branch', 'submitted', 'completes']) {
	onPostgres(`a step that has committed is not run again after a crash (${event})`, async (t, startSite) => {
		const {executor, startWorking, table, written, lines} = await crash(startSite, event, 'after');
		await startWorking();
		t.deepEqual(await executor.result(event, 'A'), {table, at: new Date(7)});
		t.deepEqual(await written(), ['written']);
		t.deepEqual(lines(), ['write']);
	});
}

onPostgres('a step whose worker died just before the commit runs again, and writes once', async (t, startSite) => {
	const {executor, startWorking, written, lines} = await crash(startSite, 'last', 'before');
	await startWorking();
	await executor.result('last', 'A');
	t.deepEqual(await written(), ['written']);
	t.deepEqual(lines(), ['write', 'write']);
});

onPostgres('a step that committed just before a crash is undone once when a later step fails', async (t, startSite) => {
	const {executor, startWorking, written} = await crash(startSite, 'undone', 'after');
	await startWorking();
	await t.throwsAsync(executor.result('undone', 'A'), {message: 'refused'});
	t.deepEqual(await written(), ['written', 'erased']);
});

onPostgres('a step that committed just before a crash is undone when its job is cancelled', async (t, startSite) => {
	const {executor, startWorking, written} = await crash(startSite, 'undone', 'after');
	await executor.cancel('undone', 'A');
	await startWorking();
	await t.throwsAsync(executor.result('undone', 'A'), {name: 'AbortError'});
	t.deepEqual(await written(), ['written', 'erased']);
});

onPostgres('a transactional step that an undo submits writes once through a crash', async (t, startSite) => {
	const {executor, startWorking, written} = await crash(startSite, 'undone', 'in undo');
	await startWorking();
	await t.throwsAsync(executor.result('undone', 'A'), {message: 'refused'});
	t.deepEqual(await written(), ['written', 'erased']);
});

onPostgres(
	'a branch whose undo was cut short by a crash is undone to the end, and then commits anew',
	async (t, startSite) => {
		const {executor, startWorking, written} = await crash(startSite, 'retried', 'in undo');
		await startWorking();
		t.deepEqual(await executor.result('retried', 'A'), ['done']);
		t.deepEqual(await written(), ['written', 'erased', 'written']);
	},
);
