import {gate} from '../helpers/index.js';
import {onEveryExecutor, onEveryStore, shop, statusIs, until} from './harness/index.js';

onEveryStore('an enqueue that joins a job which has failed, or is being undone, is warned of', async (t, start) => {
	const undoing = gate();
	const undone = gate();
	const {bus, executor, warnings} = await start(bus =>
		bus.work('order', [
			{name: 'reserve', func() {}, undo: () => (undoing.open(), undone.promise)},
			{name: 'charge', func: () => Promise.reject(new Error('declined'))},
		]),
	);
	await bus.enqueue('order', 1, {id: 'A'});
	await undoing.promise;
	await bus.enqueue('order', 1, {id: 'A'});
	await until(() => warnings.length === 1);
	undone.open();
	await statusIs(executor, 'order', 'A', 'failed');
	await bus.enqueue('order', 1, {id: 'A'});
	await until(() => warnings.length === 2);
	t.deepEqual(
		warnings.map(warning => /"A" of event "order" has failed, so this submission/.test(warning)),
		[true, true],
	);
});

onEveryExecutor('send and cancel on a destroyed bus say why they may have found nothing', async (t, start) => {
	const {bus, warnings} = await start(shop().define);
	bus.destroy();
	t.deepEqual([await bus.send('order', 'A', 'paid', 1), await bus.cancel('order', 'A')], [false, false]);
	t.deepEqual(
		warnings.map(warning => /(\w+)\(\) found nothing.*destroyed/.exec(warning)[1]),
		['send', 'cancel'],
	);
});

const adviceIn = warnings => warnings.map(warning => /has `(\w+)`.*`(\w+)`.$/.exec(warning).slice(1).join(' '));

onEveryExecutor("another library's name for an option is warned of", async (t, start) => {
	const {bus, warnings} = await start(bus => bus.work('e', {name: 'a', func() {}, compensate() {}}));
	await bus.emitAsync('e', 1, {jobId: 'A'});
	await bus.send('e', 'A', 'paid', 1, {idempotencyKey: 'k'});
	t.deepEqual([...new Set(adviceIn(warnings))], ['compensate undo', 'jobId id', 'idempotencyKey key']);
});

onEveryStore('an unknown option of a schedule or a listing is warned of', async (t, start) => {
	const {executor, warnings} = await start(shop().define);
	await executor.schedule('echo', {id: 'yearly', cron: '0 9 1 1 *', tz: 'Europe/Lisbon', overlap: false});
	await executor.jobs({order: 'newest'});
	t.deepEqual(adviceIn(warnings), ['tz timezone', 'overlap schedule', 'order jobs']);
});
