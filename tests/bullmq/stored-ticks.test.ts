import {Queue} from 'bullmq';
import {withoutClasses} from 'source/queue/format/codec.js';
import {digestOf} from 'source/queue/format/records.js';
import {timed} from './clock.js';
import {test, until} from './harness.js';
import {local} from './local.js';

const daily = {id: 's', cron: '0 9 * * *'};

async function scheduled(t) {
	const ran = [];
	const site = await local(t, bus => bus.work('e', {name: 'run', func: data => void ran.push(data)}));
	const {executor, setTo} = timed(t, site);
	await setTo('2040-01-01T08:00Z');
	const dashboard = new Queue('test', {connection: site.client()});
	const nextAt = async () => (await executor.schedules())[0].next;

	async function runsAfter(action) {
		const count = ran.length;
		await action();
		await until(async () => ran.length > count && (await dashboard.getActiveCount()) === 0);
	}

	return {
		...site,
		executor,
		dashboard,
		ran,
		nextAt,
		promote: () => runsAfter(async () => (await dashboard.getDelayed())[0].promote()),
		tick: () => runsAfter(async () => setTo(await nextAt())),
	};
}

for (const [what, change, times] of [
	['data', {}, ['01-02T09:00', '01-03T09:00']],
	['line', {cron: '0 9,10 * * *'}, ['01-01T10:00', '01-02T09:00']],
	['line, to one with an earlier tick', {cron: '0,30 8,9 * * *'}, ['01-01T08:30', '01-01T09:30']],
]) {
	test(`a schedule goes on, past the time of a promoted tick, after a change of its ${what}`, async t => {
		const {executor, worker, promote, tick, nextAt, ran} = await scheduled(t);
		await executor.schedule('e', {...daily, data: 'old'});
		await worker();
		await promote();
		await executor.schedule('e', {...daily, ...change, data: 'new'});
		for (const time of times) {
			t.deepEqual(await nextAt(), new Date(`2040-${time}Z`));
			await tick();
		}

		t.deepEqual(ran, ['old', 'new', 'new']);
	});
}

test('a promoted tick that no worker has taken yet outlasts a change of the line', async t => {
	const {executor, worker, dashboard, nextAt, ran} = await scheduled(t);
	await executor.schedule('e', {...daily, data: 'old'});
	await (await dashboard.getDelayed())[0].promote();
	await executor.schedule('e', {...daily, cron: '0 12 * * *', data: 'new'});
	await worker();
	await until(() => ran.length > 0);
	t.deepEqual(ran, ['old']);
	t.deepEqual(await nextAt(), new Date('2040-01-01T12:00Z'));
});

test('setting a schedule again repairs one whose tick is gone', async t => {
	const {executor, worker, server, dashboard, tick, ran} = await scheduled(t);
	await executor.schedule('e', {...daily, data: 1});
	const [{id}] = await dashboard.getDelayed();
	await server.call('DEL', `bull:test:${id}`, 'bull:test:delayed');
	await executor.schedule('e', {...daily, data: 1});
	await worker();
	await tick();
	t.deepEqual(ran, [1]);
});

test('raising `keep` reaches the stored tick, which a worker of an earlier release goes by', async t => {
	const {executor, producer, dashboard} = await scheduled(t);
	await executor.schedule('e', daily);
	await producer({keep: 86_400_000}).executor.schedule('e', daily);
	t.like(await dashboard.getDelayed(), [{opts: {removeOnComplete: {age: 86_400}}}]);
});

for (const [title, pattern] of [
	['as an earlier release stored it', '0 9 * * *'],
	['stored with a line that only BullMQ reads', '9 * * *'],
]) {
	test(`a schedule ${title} goes on`, async t => {
		const {executor, worker, dashboard, tick, ran} = await scheduled(t);
		const data = {
			format: 2,
			event: 'e',
			schedule: 's',
			maxBytes: 1000,
			input: withoutClasses.encode('data', 'old', 1000),
		};
		const opts = {removeOnComplete: {age: 3600}, removeOnFail: {age: 604_800}};
		await dashboard.upsertJobScheduler(`cb-${digestOf('e', 's')}`, {pattern, tz: 'UTC'}, {name: 'e', data, opts});
		await worker();
		await tick();
		await tick();
		await executor.schedule('e', {...daily, data: 'new'});
		await tick();
		t.deepEqual(ran, ['old', 'old', 'new']);
	});
}

test('what is noted of an ended schedule expires', async t => {
	const {executor, worker, server, tick} = await scheduled(t);
	await executor.schedule('e', daily);
	await worker();
	await tick();
	const [key] = await server.call('KEYS', '*latest-tick*');
	t.is(await server.call('TTL', key), -1);
	await executor.unschedule('e', 's');
	t.true((await server.call('TTL', key)) > 0);
});
