import {fileURLToPath} from 'node:url';
import test from 'ava';
import {getNextMillis} from 'bullmq';
import {build} from 'esbuild';
import fc from 'fast-check';
import {nextTick as nextTickBy} from 'source/queue/cron/next-tick.js';
import {readCron} from 'source/redis/repeat-strategy.js';
import {readCron as readCronForSql} from 'source/sql/cron.js';

const nextTick = (cron, timezone, after) => nextTickBy(readCron, cron, timezone, after);

function ticksOf(cron, timezone, start, count) {
	let time = Date.parse(`${start}Z`);
	return Array.from({length: count}, () => {
		time = nextTick(cron, timezone, time);
		return new Date(time).toISOString().slice(0, 16);
	});
}

for (const [title, cron, timezone, start, expected] of [
	[
		'`L` is the last day of the month',
		'0 0 L 2 *',
		'UTC',
		'2039-01-01T00:00',
		['2039-02-28T00:00', '2040-02-29T00:00'],
	],
	['`5L` is the last Friday', '0 0 * * 5L', 'UTC', '2040-01-01T00:00', ['2040-01-27T00:00', '2040-02-24T00:00']],
	[
		'`mon#2` is the second Monday',
		'0 0 * * mon#2',
		'UTC',
		'2040-01-01T00:00',
		['2040-01-09T00:00', '2040-02-13T00:00'],
	],
	[
		'a line with both kinds of day ticks on either',
		'0 0 3 * 1',
		'UTC',
		'2040-01-01T00:00',
		['2040-01-02T00:00', '2040-01-03T00:00'],
	],
	[
		'a far tick goes by the clocks of its own day',
		'0 9 1 7 *',
		'Europe/Berlin',
		'2040-01-01T00:00',
		['2040-07-01T07:00'],
	],
	[
		'a skipped time that lands on another tick ticks once',
		'30 2,3 * * *',
		'America/New_York',
		'2040-03-11T00:00',
		['2040-03-11T07:30', '2040-03-12T06:30'],
	],
	[
		'a skipped time still ticks when asked for after the change',
		'30 2 * * *',
		'America/New_York',
		'2040-03-11T07:10',
		['2040-03-11T07:30'],
	],
	[
		'a skipped midnight ticks',
		'0,30 0 * * *',
		'America/Havana',
		'2040-03-11T00:00',
		['2040-03-11T05:00', '2040-03-11T05:30', '2040-03-12T04:00'],
	],
	[
		'a change of half an hour keeps the ticks in order',
		'20,40 2 * * *',
		'Australia/Lord_Howe',
		'2040-10-06T00:00',
		['2040-10-06T15:40', '2040-10-06T15:50', '2040-10-07T15:20'],
	],
	[
		'repeated times tick once',
		'0,30 1 * * *',
		'America/New_York',
		'2040-11-04T00:00',
		['2040-11-04T05:00', '2040-11-04T05:30', '2040-11-05T06:00'],
	],
	[
		'a line for every hour ticks in the repeated hour too',
		'30 * * * *',
		'America/New_York',
		'2040-11-04T05:00',
		['2040-11-04T05:30', '2040-11-04T06:30', '2040-11-04T07:30'],
	],
]) {
	test(title, t => {
		t.deepEqual(ticksOf(cron, timezone, start, expected.length), expected);
	});
}

test('a day that never comes is refused', t => {
	t.throws(() => nextTick('0 0 30 2 *', 'Europe/Berlin', 0), {message: /day of month/});
});

function aField(min, max, ...special) {
	const value = fc.integer({min, max});
	const entries = fc.tuple(value, value, fc.integer({min: 1, max: 9})).chain(([a, b, step]) => {
		const range = `${Math.min(a, b)}-${Math.max(a, b)}`;
		return fc.constantFrom(`${a}`, `${a},${b}`, range, `${range}/${step}`, `*/${step}`, `${a}/${step}`, ...special);
	});
	return fc.oneof(fc.constantFrom('*', '?'), entries);
}

const fields = fc.tuple(
	fc.oneof(fc.constant(''), aField(0, 59)),
	aField(0, 59),
	aField(0, 23),
	aField(1, 31, 'L', '1,L'),
	aField(1, 12, 'jan', 'FEB-jun', 'Oct/2'),
	aField(0, 7, '5L', '7L', 'friL', '1#2', 'SUN#5', 'mon-fri'),
);
const names = 'yearly annually monthly weekly weekdays weekends daily hourly minutely secondly'.split(' ');
const line = fc.oneof(
	{arbitrary: fields.map(parts => parts.join(' ').trim()), weight: 9},
	fc.constantFrom(...names).map(name => `@${name}`),
);

test('in a zone whose clocks never change, a line ticks when BullMQ says', t => {
	const property = fc.property(line, fc.integer({min: 1.9e12, max: 2e12}), (pattern, now) => {
		let expected;
		try {
			expected = getNextMillis(now, {pattern, tz: 'Asia/Kolkata'});
		} catch {
			// It refuses entries that overlap.
		}

		fc.pre(expected !== undefined);
		return nextTick(pattern, 'Asia/Kolkata', now) === expected;
	});
	t.notThrows(() => fc.assert(property, {numRuns: 500, seed: 1}));
});

test('the SQL stores read every line as Redis does, also around changes of the clocks, and refuse the same', t => {
	const zone = fc.constantFrom('UTC', 'Europe/Berlin', 'America/New_York', 'Australia/Lord_Howe');
	const aroundChanges = fc
		.tuple(fc.constantFrom('2040-03-10', '2040-03-24', '2040-10-27', '2040-11-03'), fc.nat(2 * 86_400_000))
		.map(([day, later]) => Date.parse(day) + later);
	const bad = fc.constantFrom('61 * * * *', '0 0 30 2 *', '0 0 31 2,4 *', '* * * * * * *', '@never');
	const outcomeOf = (...parameters) => {
		try {
			return nextTickBy(...parameters);
		} catch (error) {
			return error.message;
		}
	};

	const time = fc.oneof(aroundChanges, fc.integer({min: 1.9e12, max: 2e12}));
	const samples = fc.sample(fc.tuple(fc.oneof({arbitrary: line, weight: 20}, bad), zone, time), {
		numRuns: 300,
		seed: 1,
	});
	const outcomes = samples.map(sample => outcomeOf(readCronForSql, ...sample));
	t.deepEqual(
		outcomes,
		samples.map(sample => outcomeOf(readCron, ...sample)),
	);
	t.true(outcomes.filter(outcome => typeof outcome === 'number').length > 200);
});

test('only the entries of the SQL stores load the cron library themselves', async t => {
	const loads = {};
	for (const entry of ['index', 'bullmq/index', 'postgres/index', 'sqlite/index']) {
		const entryPoints = [fileURLToPath(new URL(`../../source/${entry}.ts`, import.meta.url))];
		const options = {bundle: true, packages: 'external', platform: 'node', format: 'esm', write: false} as const;
		const {outputFiles} = await build({entryPoints, ...options, treeShaking: false, logLevel: 'silent'});
		loads[entry] = outputFiles[0].text.includes('"cron-parser"');
	}

	t.deepEqual(loads, {index: false, 'bullmq/index': false, 'postgres/index': true, 'sqlite/index': true});
});
