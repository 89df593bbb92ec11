import {getNextMillis} from 'bullmq';
import {test} from './harness.js';
import {local} from './local.js';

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
	const {producer, server} = await local(t, () => {});
	const {executor} = producer();
	await executor.schedule('report', {id: 'yearly', cron: '0 0 1 1 *'});
	await executor.unschedule('report', 'yearly');
	t.is(await server.call('ZCARD', 'bull:test:delayed'), 0);
});
