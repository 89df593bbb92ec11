import {getNextMillis} from 'bullmq';
import {test, until} from './harness.js';
import {local} from './local.js';

const everySecond = '* * * * * *';

async function ticking(t) {
	const ticks = [];
	const heard = [];
	const site = await local(t, bus => {
		bus.work(
			'report',
			{name: 'send', func: (data, {id, key}) => void ticks.push({data, id, key})},
			{key: () => 'one at a time'},
		);
		bus.subscribe('report', {name: 'audit', func: ({data}) => void heard.push(data)});
	});
	return {...site, ...site.producer(), ticks, heard};
}

const timeOf = ({id}) => Date.parse(/\/(.*):0$/.exec(id)[1]);

test('three workers and one schedule give one job for each tick, with a key of its own', async t => {
	const {executor, worker, ticks, heard} = await ticking(t);
	await Promise.all([worker(), worker(), worker()]);
	const schedule = () => executor.schedule('report', {id: 'often', cron: everySecond, data: new Map([[1, 2]])});
	await schedule();
	await until(async () => {
		await schedule();
		return ticks.length >= 3 && heard.length >= 3;
	});
	t.true(await executor.unschedule('report', 'often'));
	t.false(await executor.unschedule('report', 'often'));

	t.is(new Set(ticks.map(timeOf)).size, ticks.length);
	t.is(new Set(ticks.map(({key}) => key)).size, ticks.length);
	t.deepEqual(ticks[0].data, new Map([[1, 2]]));
	t.like(await executor.job('report', ticks[0].id.slice(0, -2)), {status: 'completed'});
	t.deepEqual(await executor.schedules(), []);
});

test('the same id replaces a schedule, and its next tick is no job yet', async t => {
	const {executor, bus} = await ticking(t);
	await executor.schedule('report', {id: 'a', cron: '0 0 1 1 *'});
	t.like(await executor.schedules(), [{timezone: 'UTC', data: undefined}]);
	await executor.schedule('report', {id: 'a', cron: '0 9 1 1 *', timezone: 'Asia/Tokyo', data: 1});
	const schedules = await executor.schedules();

	t.deepEqual(schedules, [
		{event: 'report', id: 'a', cron: '0 9 1 1 *', timezone: 'Asia/Tokyo', data: 1, next: schedules[0].next},
	]);
	t.regex(schedules[0].next.toISOString(), /-01-01T00:00:00.000Z$/);
	t.deepEqual((await executor.jobs()).jobs, []);
	t.deepEqual(await executor.check(bus), []);
});

test('downtime makes up one tick', async t => {
	const {executor, worker, ticks} = await ticking(t);
	await executor.schedule('report', {id: 'often', cron: everySecond});
	const [{next}] = await executor.schedules();
	await until(() => Date.now() > next.getTime() + 2100);
	await worker();
	await until(() => ticks.length >= 2);

	t.is(timeOf(ticks[0]), next.getTime());
	t.true(timeOf(ticks[1]) >= next.getTime() + 3000);
});

test('a schedule goes on after Redis has refused writes', async t => {
	const {executor, worker, ticks, server} = await ticking(t);
	const {errors} = await worker({workerOptions: {runRetryDelay: 50}});
	await executor.schedule('report', {id: 'often', cron: everySecond});
	await until(() => ticks.length > 0);
	await server.call('CONFIG', 'SET', 'maxmemory', '1');
	const since = Date.now();
	await until(() => errors.length > 0 && Date.now() > since + 1500);
	await server.call('CONFIG', 'SET', 'maxmemory', '0');
	await until(() => timeOf(ticks.at(-1)) > since + 2000);
	t.is(new Set(ticks.map(timeOf)).size, ticks.length);
});

test('a bad schedule is refused before anything is stored', async t => {
	const {executor} = await ticking(t);
	for (const [options, argument] of [
		[undefined, 'options'],
		[{cron: everySecond}, 'id'],
		...['', '* *', '61 * * * *', '0 0 30 2 *', 'every day at noon please'].map(cron => [{id: 'a', cron}, 'cron']),
		[{id: 'a', cron: everySecond, timezone: 'Mars/Olympus'}, 'timezone'],
		[{id: 'a', cron: everySecond, data() {}}, 'data'],
	]) {
		await t.throwsAsync(executor.schedule('report', options), {
			instanceOf: TypeError,
			message: new RegExp(`\`${argument}\``),
		});
	}

	t.deepEqual(await executor.schedules(), []);
});

// Each tick is worked out from the one before, by the function that BullMQ's schedulers use.
test('on the days when clocks change, a time that is skipped runs an hour later, and one that is repeated runs once', t => {
	const ticksFrom = (start, pattern, count) =>
		Array.from({length: count}, () => {
			start = new Date(getNextMillis(Date.parse(start), {pattern, tz: 'Europe/Berlin'})).toISOString();
			return start.slice(5, 16);
		});

	t.deepEqual(ticksFrom('2030-03-30T00:00Z', '30 2 * * *', 3), ['03-30T01:30', '03-31T01:30', '04-01T00:30']);
	t.deepEqual(ticksFrom('2030-10-26T00:00Z', '30 2 * * *', 3), ['10-26T00:30', '10-27T00:30', '10-28T01:30']);
	t.deepEqual(ticksFrom('2030-10-26T23:00Z', '30 * * * *', 4), [
		'10-26T23:30',
		'10-27T00:30',
		'10-27T01:30',
		'10-27T02:30',
	]);
});
