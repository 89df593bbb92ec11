import ava from 'ava';
import * as postgres from 'chainbus/postgres';
import * as sqlite from 'chainbus/sqlite';
import {readAddress} from 'source/sqlite/address.js';
import {SqliteDatabase} from 'source/sqlite/database.js';
import {canTest} from '../helpers/stores.js';
import {place} from '../postgres/harness.js';
import {newFolder, openDatabase} from '../sqlite/drivers.js';

async function onPostgres(t) {
	const {server, address, schema, database} = await place(t);
	return {
		kind: 'postgres',
		entry: postgres,
		address,
		database,
		table: name => `${schema}.${name}`,
		exec: text => server.query(text),
		query: text => server.query(text),
		countTables: async () => (await server.query('select 1 from pg_tables where schemaname = $1', [schema])).length,
	};
}

function onSqlite(t) {
	const folder = newFolder();
	t.teardown(folder.dispose);
	const file = folder.newFile();
	function using(action) {
		const application = openDatabase(file);
		try {
			application.exec('pragma busy_timeout = 10000');
			return action(application);
		} finally {
			application.close();
		}
	}

	const query = text => using(application => application.prepare(text).all()).map(row => ({...row}));
	return {
		kind: 'sqlite',
		entry: sqlite,
		address: {connection: file, queue: 'test'},
		database() {
			const database = new SqliteDatabase({address: readAddress(file), migrate: true});
			t.teardown(() => database.close());
			return database;
		},
		table: name => `chainbus_${name}`,
		exec: text => using(application => application.exec(text)),
		query,
		countTables: () => query(`select 1 from sqlite_master where type = 'table'`).length,
	};
}

/** A rule about what is beneath the jobs. The test gets an empty place in each database. */
export function onBothDatabases(title, play) {
	for (const [id, name, open] of [
		['postgres', 'PostgreSQL', onPostgres],
		['sqlite', 'SQLite', onSqlite],
	] as const) {
		const test = canTest(id) ? ava.serial : ava.serial.skip;
		test(`on ${name}: ${title}`, async t => play(t, await open(t)));
	}
}
