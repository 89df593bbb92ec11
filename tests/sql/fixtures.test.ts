import {readFileSync} from 'node:fs';
import test from 'ava';
import * as postgres from 'chainbus/postgres';
import * as sqlite from 'chainbus/sqlite';
import {onSqlStores, statusIs, until, withoutWorkers} from '../suite/harness/index.js';
import {defineStored, madeAt} from './stored-work.js';

const read = name => readFileSync(new URL(`fixtures/${name}`, import.meta.url), 'utf8');

for (const [id, {migrationSql}] of Object.entries({postgres, sqlite})) {
	test(`version 1 of the schema of chainbus/${id} is as it was, since a change needs a further version`, t => {
		const pinned = read(`${id}-1.sql`);
		t.is(migrationSql().slice(0, pinned.length), pinned);
	});
}

const literal = value => (typeof value === 'string' ? `'${value.replaceAll("'", "''")}'` : String(value));

/** A site with the tables and the rows of version 1, a minute after they were stored. */
async function opened(start) {
	const ran = [];
	const keys = {};
	function act(line, key) {
		ran.push(line);
		keys[line] = key;
	}

	const site = await start(defineStored(act), {...withoutWorkers, hasClock: true});
	const {query, storeId, address} = site;
	const isPostgres = storeId === 'postgres';
	const script = read(`${storeId}-1.sql`).replaceAll('"chainbus"', address.schema);
	const stored = JSON.parse(read(`${storeId}-1.json`));
	const statements = [
		...script.split(';\n').filter(text => text.trim() !== ''),
		...stored.rows.map(
			([table, row]) => `insert into %${table} (${Object.keys(row)}) ${isPostgres ? 'overriding system value' : ''}
				values (${Object.values(row).map(literal)})`,
		),
	];
	const moveCounters = ['jobs', 'outbox'].map(table => `alter table %${table} alter id restart with 1000`);
	for (const text of isPostgres ? [[...statements, ...moveCounters].join(';')] : statements) {
		await query(text);
	}

	await site.setTo(Date.parse(madeAt) + 60_000);
	return {...site, ran, keys, storedKeys: stored.keys, ranFor: id => ran.filter(line => line.endsWith(` ${id}`))};
}

onSqlStores('the stored jobs of version 1 are listed as they stood', async (t, start) => {
	const {bus, executor} = await opened(start);
	const {jobs} = await executor.jobs();
	t.deepEqual(
		jobs.filter(({id}) => id !== 'outbox').map(({id, status, waitsFor}) => [id, status, waitsFor?.[0].kind]),
		[
			['waiting', 'waiting', undefined],
			['large', 'waiting', undefined],
			['first', 'waiting', undefined],
			['mail/ann', 'waiting', undefined],
			['second', 'waiting', 'key'],
			['asleep', 'delayed', 'sleep'],
			['delayed', 'delayed', 'delay'],
			['half done', 'waiting', undefined],
			['completed', 'completed', undefined],
			['failed', 'failed', undefined],
		],
	);
	t.like(await executor.job('order', 'failed'), {
		step: 'ship',
		error: {name: 'RangeError', message: 'ship failed'},
		undos: [{name: 'charge', error: {message: 'undo charge failed'}}, {name: 'reserve'}],
	});
	t.deepEqual(await executor.result('report', 'completed'), new Map([['total', 7n]]));
	t.like(await executor.schedules(), [{id: 'hourly', data: new Date(0), next: new Date('2040-01-01T01:00Z')}]);
	t.deepEqual(await executor.subscribers(), [{queue: 'crm', name: 'contact', events: ['signup'], backlog: 1}]);
	t.deepEqual(await executor.check(bus), []);
});

onSqlStores('the stored jobs of version 1 are finished, and no stored step runs again', async (t, start) => {
	const {bus, executor, worker, pass, ran, ranFor, keys, storedKeys, errors, warnings} = await opened(start);
	const wholeOrder = id => ['reserve', 'charge', 'ship'].map(step => `${step} ${id}`);
	await Promise.all([worker(), worker({variant: 'crm', queue: 'crm'})]);
	for (const id of ['half done', 'waiting', 'outbox']) {
		await statusIs(executor, 'order', id, 'completed');
		t.deepEqual(ranFor(id), id === 'half done' ? ['ship half done'] : wholeOrder(id));
	}

	t.is(keys['ship half done'], storedKeys['ship half done']);
	t.is(await executor.result('report', 'large'), 'x'.repeat(2000));
	await executor.result('keyed', 'second');
	t.deepEqual(
		ran.filter(line => line.startsWith('count')),
		['count first', 'count second'],
	);
	await until(() => ranFor('ann').length === 2);
	t.deepEqual(ranFor('ann').sort(), ['contact ann', 'mail ann']);

	t.true(await executor.retry('order', 'failed'));
	await executor.result('order', 'failed');
	t.deepEqual(ranFor('failed'), ['undo charge failed', ...wholeOrder('failed')]);
	t.is(keys['undo charge failed'], storedKeys['undo charge failed']);

	await bus.send('review', 'asleep', 'answer', 'again', {key: 'once'});
	t.deepEqual(ranFor('delayed'), []);
	await pass(3_600_000);
	t.deepEqual(await executor.result('review', 'asleep'), new Set(['yes']));
	await executor.result('order', 'delayed');
	t.deepEqual([ranFor('asleep'), ranFor('delayed')], [[], wholeOrder('delayed')]);
	await statusIs(executor, 'report', 'hourly/2040-01-01T01:00:00.000Z', 'completed');
	t.like(await executor.schedules(), [{next: new Date('2040-01-01T02:00Z')}]);
	t.deepEqual([errors, warnings], [[], []]);
});

onSqlStores('a job of version 1 that was half done is undone when it is cancelled', async (t, start) => {
	const {bus, executor, worker, ranFor} = await opened(start);
	t.true(await bus.cancel('order', 'half done'));
	await worker();
	await statusIs(executor, 'order', 'half done', 'failed');
	t.deepEqual(ranFor('half done'), ['undo charge half done', 'undo reserve half done']);
});
