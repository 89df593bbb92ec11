import {onSqlStores, statusIs, withoutWorkers} from '../suite/harness/index.js';

onSqlStores('a job whose worker died while a step of it lingered is taken up, and so are others', async (t, start) => {
	const site = await start(bus => bus.work('e', {name: 'echo', func: id => id}), withoutWorkers);
	const ids = ['lingering', 'other'];
	await Promise.all(ids.map(id => site.bus.enqueue('e', id, {id})));
	await site.query(`update %jobs set state = 'running', token = 'dead', lease_until = 0, starts = 1`);
	await site.query('update %jobs set lingers_until = 0 where id = (select min(id) from %jobs)');

	const {errors} = await site.worker({stalledInterval: 50});
	await Promise.all(ids.map(id => statusIs(site.executor, 'e', id, 'completed')));
	t.deepEqual(errors, []);
});
