// Stores what tests/sql/fixtures.test.ts opens: node --import=tsx tests/sql/make-fixtures.ts
// It writes the files of the latest version of the schema. Those of a version that was released must not be made again.

import {writeFileSync} from 'node:fs';
import pg from 'pg';
import {gate, rejection, until} from '../helpers/index.js';
import {openDatabase} from '../sqlite/drivers.js';
import {siteOnStore, statusIs} from '../suite/harness/site-on-store.js';
import {stores} from '../suite/harness/stores.js';
import {defineStored, madeAt} from './stored-work.js';

const keys = {};
const never = gate().promise;

function act(line, key) {
	keys[line] = key;
	if (line === 'ship failed' || line === 'undo charge failed') {
		throw new RangeError(line);
	}

	return line === 'ship half done' ? never : undefined;
}

/** Read inside the transaction, as the row would be made into a job right after a commit. */
async function outboxRows({bus, address: {connection, schema}, storeId}) {
	const emit = transaction => bus.enqueue('order', 'outbox', {id: 'outbox', transaction});
	if (storeId === 'sqlite') {
		const database = openDatabase(connection);
		database.exec('begin');
		await emit(database);
		const rows = database.prepare('select * from chainbus_outbox').all();
		database.close();
		return rows;
	}

	const client = new pg.Client(connection);
	await client.connect();
	await client.query('begin');
	await emit(client);
	const {rows} = await client.query(`select * from ${schema}.outbox`);
	await client.end();
	return rows;
}

async function storeJobs({bus, executor, worker, setTo}) {
	await setTo(madeAt);
	await (await worker({variant: 'crm', queue: 'crm', from: ['test']})).worker.close();

	// Its one slot stays with the job that is half done, so all that comes after that waits.
	await worker({concurrency: 1});
	await bus.emitAsync('report', new Map([['total', 7n]]), {id: 'completed'});
	await rejection(bus.emitAsync('order', 'failed', {id: 'failed'}));
	await bus.enqueue('review', 'asleep', {id: 'asleep'});
	await statusIs(executor, 'review', 'asleep', 'delayed');
	await bus.send('review', 'asleep', 'answer', new Set(['yes']), {key: 'once'});
	await bus.enqueue('order', 'half done', {id: 'half done'});
	await until(() => 'ship half done' in keys);

	await bus.enqueue('order', 'waiting', {id: 'waiting'});
	await bus.enqueue('report', 'x'.repeat(2000), {id: 'large'});
	await bus.enqueue('order', 'delayed', {id: 'delayed', delay: 3_600_000});
	await bus.enqueue('keyed', 'first', {id: 'first'});
	await bus.enqueue('keyed', 'second', {id: 'second', priority: 1});
	await bus.emitAsync('signup', 'ann', {id: 'ann'});
	await executor.schedule('report', {id: 'hourly', cron: '0 * * * *', timezone: 'Europe/Lisbon', data: new Date(0)});
}

async function readTables({query, storeId, address}) {
	const names = await query(
		storeId === 'sqlite'
			? `select substr(name, 10) as name from sqlite_master where type = 'table' and name glob 'chainbus_*' order by 1`
			: `select tablename as name from pg_tables where schemaname = '${address.schema}' order by 1`,
	);
	const tables = {};
	for (const {name} of names) {
		tables[name] = await query(`select * from %${name} order by 1`);
	}

	return tables;
}

for (const store of stores.filter(({id}) => id !== 'redis')) {
	const server = await store.start();
	const cleanups = [() => server.dispose()];
	try {
		const scope = {teardown: cleanup => cleanups.unshift(cleanup)};
		const site = await siteOnStore(store, server, scope, defineStored(act), {isWorking: false, hasClock: true});
		delete keys['ship half done'];
		await storeJobs(site);
		const {version, ...tables} = {...(await readTables(site)), outbox: await outboxRows(site)};
		const file = ending => new URL(`fixtures/${store.id}-${version.length}.${ending}`, import.meta.url);
		const rows = Object.entries(tables).flatMap(([table, rows]) => rows.map(row => JSON.stringify([table, row])));
		writeFileSync(file('sql'), site.entry.migrationSql());
		writeFileSync(file('json'), `{\n"keys": ${JSON.stringify(keys)},\n"rows": [\n${rows.join(',\n')}\n]\n}\n`);
	} finally {
		for (const cleanup of cleanups) {
			await cleanup();
		}
	}
}
