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

test('unschedule leaves no tick in Redis', async t => {
	const {executor, server} = await ticking(t);
	await executor.schedule('report', {id: 'yearly', cron: '0 0 1 1 *'});
	await executor.unschedule('report', 'yearly');
	t.is(await server.call('ZCARD', 'bull:test:delayed'), 0);
});
