import {day} from '../helpers/shared-time.js';
import {timed} from './clock.js';
import {test, until} from './harness.js';
import {local} from './local.js';

const minute = 60_000;

async function scheduled(t) {
	const calls = [];
	const site = await local(t, bus => bus.work('e', {name: 'run', func: (data, {key}) => void calls.push({data, key})}));
	const clock = timed(t, site);
	const {executor, setTo} = clock;
	const nextAt = async () => (await executor.schedules())[0].next;
	const settled = () =>
		until(
			async () =>
				(await nextAt()) > Date.now()
				&& (await site.server.call('EXISTS', 'bull:test:wait', 'bull:test:active', 'bull:test:prioritized')) === 0,
		);

	return {
		...site,
		...clock,
		calls,
		/** Moves the clock to the following tick, or past it, and waits for all that comes of it. */
		async tick(late = 0) {
			await setTo((await nextAt()).getTime() + late);
			await settled();
		},
		ids: async () => (await executor.jobs()).jobs.map(({id}) => id).sort(),
	};
}

test('three workers and one schedule give one job for each tick, with keys of its own', async t => {
	const {executor, producer, worker, server, setTo, tick, calls, ids} = await scheduled(t);
	await setTo('2040-01-01T00:10Z');
	await Promise.all([worker(), worker(), worker()]);
	await Promise.all(
		[1, 2, 3].map(() => producer().executor.schedule('e', {id: 'hourly', cron: '0 * * * *', data: new Set([1n])})),
	);
	t.deepEqual(await executor.schedules(), [
		{
			event: 'e',
			id: 'hourly',
			cron: '0 * * * *',
			timezone: 'UTC',
			data: new Set([1n]),
			next: new Date('2040-01-01T01:00Z'),
		},
	]);
	await executor.schedule('e', {id: 'hourly', cron: '*/5 * * * *', data: 'new'});
	for (let count = 0; count < 9; count++) {
		await tick();
	}

	t.deepEqual(
		await ids(),
		[15, 20, 25, 30, 35, 40, 45, 50, 55].map(minutes => `hourly/2040-01-01T00:${minutes}:00.000Z`),
	);
	t.deepEqual([calls.length, new Set(calls.map(({key}) => key)).size], [9, 9]);
	t.is(await executor.result('e', 'hourly/2040-01-01T00:55:00.000Z'), 'new');
	t.deepEqual(
		[await executor.unschedule('e', 'hourly'), await executor.unschedule('e', 'hourly'), await executor.schedules()],
		[true, false, []],
	);
	t.is(await server.call('ZCARD', 'bull:test:delayed'), 0);
});

// In Berlin, 2:00 becomes 3:00 at 01:00Z on 25 March 2040, and 3:00 becomes 2:00 at 01:00Z on 28 October.
for (const [title, cron, start, late, expected] of [
	['a time that the clocks skip ticks an hour later', '30 2 * * *', '03-24T12:00', 0, ['03-25T01:30', '03-26T00:30']],
	[
		'a time that the clocks repeat ticks the first time',
		'30 2 * * *',
		'10-27T12:00',
		0,
		['10-28T00:30', '10-29T01:30'],
	],
	[
		'an hourly line ticks every hour as the clocks go forward',
		'30 * * * *',
		'03-25T00:00',
		0,
		['03-25T00:30', '03-25T01:30'],
	],
	[
		'an hourly line ticks every hour as the clocks go back',
		'30 * * * *',
		'10-28T00:00',
		0,
		['10-28T00:30', '10-28T01:30'],
	],
	[
		'a repeated time that was taken late does not tick again',
		'30 2 * * *',
		'10-27T12:00',
		40 * minute,
		['10-28T00:30', '10-29T01:30'],
	],
]) {
	test(title, async t => {
		const {executor, producer, worker, setTo, tick, calls} = await scheduled(t);
		await setTo(`2040-${start}Z`);
		const {executor: keeping} = producer({keep: 7 * day});
		await keeping.schedule('e', {id: 's', cron, timezone: 'Europe/Berlin'});
		await worker();
		while (calls.length < 2) {
			await tick(late);
		}

		t.deepEqual(
			(await keeping.jobs()).jobs.map(({id}) => id).sort(),
			expected.map(time => `s/2040-${time}:00.000Z`),
		);
		t.true(await executor.unschedule('e', 's'));
	});
}

test('a line whose time would be picked anew at each tick is refused', async t => {
	const {executor} = await scheduled(t);
	await t.throwsAsync(executor.schedule('e', {id: 's', cron: 'H 6 * * *'}), {instanceOf: TypeError, message: /`cron`/});
	await executor.schedule('e', {id: 's', cron: '0 6 * * THU'});
	t.like(await executor.schedules(), [{cron: '0 6 * * THU'}]);
});
