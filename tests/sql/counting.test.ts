import {mounted} from '../inspector/mounted.js';
import {day, onSqlStores} from '../suite/harness/index.js';
import {copyJob} from './copy-jobs.js';

onSqlStores('a count is exact up to 10,000, and past that an estimate that the page is told of', async (t, start) => {
	const define = bus => bus.work('e', {name: 'pass', func() {}});
	const {bus, executor, storeId, query} = await start(define, {isWorking: false});
	await bus.enqueue('e', 0);
	await bus.enqueue('e', 0, {delay: day});
	await bus.enqueue('e', 0, {id: 'cancelled'});
	await executor.cancel('e', 'cancelled');
	const [waiting, delayed] = await query('select * from %jobs order by id');
	await copyJob(storeId, query, delayed, 9999);
	await copyJob(storeId, query, waiting, 40_000);

	const {get} = mounted(t, {executors: [executor]});
	const {counts, estimated} = await get('/counts');
	t.like(counts, {delayed: 10_000, running: 0, completed: 0, failed: 1});
	t.true(Math.abs(counts.waiting - 40_000) < 10_000, `${counts.waiting} is seven standard errors off`);
	t.deepEqual(estimated, ['waiting']);

	await copyJob(
		storeId,
		query,
		{...delayed, id: (await query("select max(id) as id from %jobs where state = 'delayed'"))[0].id},
		1,
	);
	const past = await get('/counts');
	t.true(past.counts.delayed > 10_000);
	t.deepEqual(past.estimated, ['waiting', 'delayed']);
});
