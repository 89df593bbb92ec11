import ava from 'ava';
import pg from 'pg';
import {canTest} from '../helpers/stores.js';
import {startPostgres} from '../postgres/servers/index.js';
import {newFolder, openDatabase} from '../sqlite/drivers.js';
import {siteOnStore} from '../suite/harness/site-on-store.js';
import {stores} from '../suite/harness/stores.js';

/*
The sites of tests/suite/harness, on the stores that take part in transactions. They also have these:

- `connect()` gives a connection of the application's, with `transaction` for the option and `run(text)` for its rows.
- `inTransaction(action, ending)` gives `action` the option, between BEGIN and COMMIT or another ending.
- `outbox` names the table, and `rowsInOutbox()` counts what is committed there.
- On PostgreSQL, `server`.
*/

/** A worker that polls this seldom finds only what it is told of. */
export const withoutPolling = {pollInterval: 600_000};

const storeOf = id => stores.find(store => store.id === id);

let server;
let folder;
let places = 0;
ava.after.always(() => Promise.all([server?.dispose(), folder?.dispose()]));

const databases = {
	postgres: {
		async newPlace() {
			server ??= await startPostgres();
			return {connection: server.url, schema: `place_${++places}`};
		},
		outboxOf: ({schema}) => `${schema}.outbox`,
		begin: 'begin',
		async connect({connection}) {
			const client = new pg.Client(connection).on('error', () => {});
			await client.connect();
			return {
				transaction: client,
				run: async (text, values?) => (await client.query(text, values)).rows,
				close: () => client.end(),
			};
		},
	},
	sqlite: {
		newPlace: () => ({connection: (folder ??= newFolder()).newFile()}),
		outboxOf: () => 'chainbus_outbox',
		begin: 'begin immediate',
		async connect({connection}) {
			const database = openDatabase(connection);
			database.exec('pragma busy_timeout = 10000');
			return {
				transaction: database,
				run: async text => (text.startsWith('select') ? database.prepare(text).all() : void database.exec(text)),
				close: () => database.close(),
			};
		},
	},
};

async function startSite(id, t, define, options) {
	const {newPlace, outboxOf, begin, connect: open} = databases[id];
	const cleanups = [];
	t.teardown(async () => {
		for (const cleanup of cleanups.reverse()) {
			await cleanup();
		}
	});

	const site = await siteOnStore(
		storeOf(id),
		{newPlace},
		{teardown: cleanup => cleanups.push(cleanup)},
		define,
		options,
	);
	const outbox = outboxOf(site.address);
	async function connect(address = site.address) {
		const connection = await open(address);
		cleanups.push(connection.close);
		return {...connection, begin: () => connection.run(begin)};
	}

	let own;
	return {
		...site,
		server,
		outbox,
		connect,
		newPlace,
		async inTransaction(action, ending = 'commit') {
			own ??= await connect();
			await own.begin();
			const result = await action(own.transaction, own.run);
			await own.run(ending);
			return result;
		},
		async rowsInOutbox() {
			own ??= await connect();
			return (await own.run(`select id from ${outbox}`)).length;
		},
	};
}

const on = id => (title, play) => {
	const test = canTest(id) ? ava.serial : ava.serial.skip;
	test(`on ${storeOf(id).name}: ${title}`, t => play(t, (define, options) => startSite(id, t, define, options)));
};

export const onPostgres = on('postgres');
export const onSqlite = on('sqlite');

export function onBoth(title, play) {
	onPostgres(title, play);
	onSqlite(title, play);
}

/** A step that notes its input. */
export const note = (effects, name = 'note') => ({name, func: input => void effects.push(input)});
