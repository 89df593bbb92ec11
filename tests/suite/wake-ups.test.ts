import {setTimeout as pause} from 'node:timers/promises';
import {receive} from 'chainbus';
import {onEveryStore, until, withoutWorkers} from './harness/index.js';

/** Has `act(id)` begin as each job is about to receive, so that it lands before, while and after the job goes to sleep. */
async function race(t, start, count, act) {
	const acts = [];
	const undone = [];

	// However busy the machine is, one job has gone to sleep.
	const isAsleep = async () => (await executor.job('e', '1')).status === 'delayed';
	const timeFor = id => (id === 1 ? until(isAsleep) : id % 8 === 0 ? Promise.resolve() : pause(id % 8));
	const site = await start(
		bus =>
			bus.work('e', [
				{
					name: 'start',
					func: id => void acts.push(timeFor(id).then(() => act(sender, id))),
					undo: id => undone.push(id),
				},
				receive('ping'),
				{name: 'read', func: ({message}) => message},
			]),
		withoutWorkers,
	);
	const {bus: sender, executor} = site.producer();
	const {bus} = site.producer();
	await Promise.all([site.worker({concurrency: 2}), site.worker({concurrency: 2})]);
	t.timeout(120_000);
	const ids = Array.from({length: count}, (item, id) => id);
	const outcomes = await Promise.all(ids.map(id => bus.emitSettled('e', id, {id: String(id)})));
	t.deepEqual(
		await Promise.all(acts),
		ids.map(() => true),
	);
	return {ids, outcomes, undone};
}

onEveryStore('`send` racing `receive` three hundred times loses no message', async (t, start) => {
	const {ids, outcomes} = await race(t, start, 300, (bus, id) => bus.send('e', String(id), 'ping', -id));
	t.deepEqual(
		outcomes.map(({result}) => result),
		ids.map(id => -id),
	);
});

onEveryStore("`cancel` racing a job's going to sleep always ends it", async (t, start) => {
	const {ids, outcomes, undone} = await race(t, start, 200, (bus, id) => bus.cancel('e', String(id)));
	t.deepEqual(
		outcomes.map(({error}) => error.name),
		ids.map(() => 'AbortError'),
	);
	t.deepEqual(
		undone.toSorted((a, b) => a - b),
		ids,
	);
});
