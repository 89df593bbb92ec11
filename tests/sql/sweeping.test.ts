import {receive} from 'chainbus';
import {day, onSqlStores, statusIs, until, withoutWorkers} from '../suite/harness/index.js';

const hour = day / 24;

function define(bus) {
	bus.work('echo', {name: 'echo', func: input => input});
	bus.work('fails', {name: 'fail', func: () => Promise.reject(new Error('no'))});
	bus.work('waits', [{name: 'first', func() {}}, receive('go')]);
	bus.subscribe('told', {name: 'hear', func() {}});
}

async function sweptSite(start) {
	const site = await start(define, {...withoutWorkers, concurrency: 20, hasClock: true});
	const count = async table => Number((await site.query(`select count(*) as count from %${table}`))[0].count);
	return {
		...site,
		count,
		/** A worker sweeps as it starts. */
		async sweepUntil(table, left, options?) {
			const {worker} = await site.worker(options);
			await until(async () => (await count(table)) <= left);
			await worker.close();
		},
		events: async () => (await site.query('select event from %jobs order by event')).map(({event}) => event),
	};
}

onSqlStores('a completed job is deleted after `keep`, a failed one after a week, and no other', async (t, start) => {
	const {bus, executor, producer, worker, pass, sweepUntil, events} = await sweptSite(start);
	const first = await worker();
	await bus.emitAsync('echo');
	await producer({keep: 2 * day}).bus.emitAsync('echo');
	await t.throwsAsync(bus.emitAsync('fails'));
	await bus.enqueue('waits', 0, {id: 'x'});
	await statusIs(executor, 'waits', 'x', 'delayed');
	await first.worker.close();

	for (const [time, left] of [
		[2 * hour, ['echo', 'fails', 'waits']],
		[6 * day, ['fails', 'waits']],
		[day, ['waits']],
	]) {
		await pass(time);
		await sweepUntil('jobs', left.length);
		t.deepEqual(await events(), left);
	}
});

onSqlStores('a job whose time is up is not listed, although no worker has deleted it', async (t, start) => {
	const {bus, executor, worker, pass, count} = await sweptSite(start);
	const first = await worker();
	await bus.emitAsync('echo', 1, {id: 'x'});
	await t.throwsAsync(bus.emitAsync('fails', 1, {id: 'x'}));
	await first.worker.close();
	await pass(2 * hour);
	t.deepEqual(
		(await executor.jobs()).jobs.map(({event}) => event),
		['fails'],
	);
	t.is(await executor.job('echo', 'x'), undefined);
	await pass(7 * day);
	t.deepEqual(
		[(await executor.jobs()).jobs, await executor.job('fails', 'x'), await count('jobs')],
		[[], undefined, 2],
	);
});

onSqlStores(
	'nothing is left of what has ended, also of many batches in a queue that has no worker',
	async (t, start) => {
		const {bus, executor, producer, worker, pass, count, query} = await sweptSite(start);
		const first = await worker();
		await Promise.all(Array.from({length: 600}, () => bus.emitAsync('echo')));
		await t.throwsAsync(bus.emitAsync('fails'));
		const callers = [bus, producer().bus].map(bus => bus.emitAsync('waits', 0, {id: 'x'}));
		await until(async () => (await count('job_callers')) > 0);
		await bus.send('waits', 'x', 'unread');
		await bus.send('waits', 'x', 'go');
		await Promise.all(callers);
		await executor.schedule('echo', {id: 's', cron: '@yearly'});
		await executor.unschedule('echo', 's');
		await first.worker.close();
		await query(`insert into %workers (id, queue, offers, expires_at) values ('killed', 'test', '', ${Date.now()})`);

		const tables = ['jobs', 'job_records', 'job_fields', 'job_callers', 'job_messages', 'receipts', 'schedules'];
		await pass(8 * day);
		await worker({queue: 'another'});
		await until(async () => (await count('workers')) === 1);
		for (const table of tables) {
			await until(async () => (await count(table)) === 0);
		}

		t.deepEqual(await query('select queue from %workers'), [{queue: 'another'}]);
	},
);

onSqlStores('a schedule has one tick stored, and none once it has ended', async (t, start) => {
	const {executor, count} = await sweptSite(start);
	for (const cron of ['@yearly', '@monthly', '@monthly']) {
		await executor.schedule('echo', {id: 's', cron});
		t.is(await count('jobs'), 1);
	}

	await executor.unschedule('echo', 's');
	t.deepEqual([await count('jobs'), await count('job_records')], [0, 0]);
});

for (const [by, repair] of Object.entries({
	'a worker': site => site.worker(),
	'setting it again': site => site.executor.schedule('echo', {id: 's', cron: '@yearly'}),
})) {
	onSqlStores(`a schedule whose tick was deleted gets another from ${by}`, async (t, start) => {
		const site = await sweptSite(start);
		await site.executor.schedule('echo', {id: 's', cron: '@yearly'});
		await site.query('delete from %jobs');
		await repair(site);
		await until(async () => (await site.count('jobs')) === 1);
		const [{next}] = await site.executor.schedules();
		await site.setTo(next);
		await site.worker();
		await statusIs(site.executor, 'echo', `s/${next.toISOString()}`, 'completed');
		t.deepEqual(site.errors, []);
	});
}

onSqlStores('a live worker registers again after the rows were lost, but not after `unsubscribe`', async (t, start) => {
	const {executor, worker, query} = await start(bus => {
		bus.subscribe('e', {name: 'first', func() {}});
		bus.subscribe('e', {name: 'second', func() {}});
	}, withoutWorkers);
	const {warnings} = await worker({queue: 'other', from: ['test'], lockDuration: 400});
	await executor.unsubscribe('other', 'first');
	await query(`delete from %subscribers where name = 'second'`);
	await until(() => warnings.length > 0);
	t.regex(warnings.join(), /had lost the registration of subscriber "second"/);
	const names = async () => (await executor.subscribers()).map(({name}) => name);
	t.deepEqual(await names(), ['second']);
	await worker({queue: 'other', from: ['test']});
	t.deepEqual(await names(), ['first', 'second']);
});
