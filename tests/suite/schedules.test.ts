import {day, onEveryStore, until, withoutWorkers} from './harness/index.js';

const everySecond = '* * * * * *';

const minute = 60_000;

const timeOf = ({id}) => Date.parse(/\/(.*):0$/.exec(id)[1]);

async function ticking(start) {
	const ticks = [];
	const heard = [];
	const site = await start(bus => {
		bus.work(
			'report',
			{name: 'send', func: (data, {id, key}) => void ticks.push({data, id, key})},
			{key: () => 'one at a time'},
		);
		bus.subscribe('report', {name: 'audit', func: ({data}) => void heard.push(data)});
	}, withoutWorkers);
	return {...site, ticks, heard};
}

async function scheduled(start) {
	const calls = [];
	const site = await start(bus => bus.work('e', {name: 'run', func: (data, {key}) => void calls.push({data, key})}), {
		...withoutWorkers,
		hasClock: true,
	});

	const {executor, setTo} = site;
	const nextAt = async () => (await executor.schedules())[0].next;

	return {
		...site,

		calls,
		/** Moves the clock to the following tick, or past it, and waits for all that comes of it. */
		async tick(late = 0) {
			await setTo((await nextAt()).getTime() + late);
			await until(async () => (await nextAt()) > Date.now());
			await site.idle();
		},
		ids: async () => (await executor.jobs()).jobs.map(({id}) => id).sort(),
	};
}

onEveryStore(
	'a schedule that is set again and again ticks once each time, and reaches subscribers',
	async (t, start) => {
		const {executor, worker, ticks, heard} = await ticking(start);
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
	},
);

onEveryStore('the same id replaces a schedule, and its next tick is no job yet', async (t, start) => {
	const {executor, bus} = await ticking(start);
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

onEveryStore('downtime makes up one tick', async (t, start) => {
	const {executor, worker, ticks} = await ticking(start);
	await executor.schedule('report', {id: 'often', cron: everySecond});
	const [{next}] = await executor.schedules();
	await until(() => Date.now() > next.getTime() + 2100);
	await worker();
	await until(() => ticks.length >= 2);

	t.is(timeOf(ticks[0]), next.getTime());
	t.true(timeOf(ticks[1]) >= next.getTime() + 3000);
});

onEveryStore('a bad schedule is refused before anything is stored', async (t, start) => {
	const {executor} = await ticking(start);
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

onEveryStore('three workers and one schedule give one job for each tick, with keys of its own', async (t, start) => {
	const {executor, producer, worker, setTo, tick, calls, ids} = await scheduled(start);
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
});

// In Berlin, 2:00 becomes 3:00 at 01:00Z on 25 March 2040, and 3:00 becomes 2:00 at 01:00Z on 28 October.
for (const [title, cron, from, late, expected] of [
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
	onEveryStore(title, async (t, start) => {
		const {executor, producer, worker, setTo, tick, calls} = await scheduled(start);
		await setTo(`2040-${from}Z`);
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

onEveryStore('a line whose time would be picked anew at each tick is refused', async (t, start) => {
	const {executor} = await scheduled(start);
	await t.throwsAsync(executor.schedule('e', {id: 's', cron: 'H 6 * * *'}), {instanceOf: TypeError, message: /`cron`/});
	await executor.schedule('e', {id: 's', cron: '0 6 * * THU'});
	t.like(await executor.schedules(), [{cron: '0 6 * * THU'}]);
});
