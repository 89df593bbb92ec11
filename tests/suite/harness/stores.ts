import {startRedis} from '../../bullmq/servers/index.js';
import {startPostgres} from '../../postgres/servers/index.js';
import {newFolder, openDatabase} from '../../sqlite/drivers.js';
import {postgresTroubles, redisTroubles, sqliteTroubles} from './troubles.js';

const keptForKeys = `select 1 from %jobs where queue = $1 and (has_key or state = 'blocked') limit 1`;

/**
The stores that the suite runs on. No other file of the suite knows one of them, but for troubles.ts.

- `specifier` names the store's entry point, with its `QueueExecutor` and `startWorker`. It is loaded on demand.
- `id` names it in `STORES`: see tests/helpers/stores.js.
- `start()` starts a server, which the tests of one file share. Its `newPlace()` gives the options of an executor or a
  worker for a place where no other test has queues. They have to survive JSON, to reach a worker's process. Its
  `keepsKeys(address)` tells whether a queue still has anything stored for the order of a key. `keepsPacing(address)` tells the same for rates and collections, where a SQL database needs only its `query`.
  If it has a clock of
  its own, `setClock(address, offset)` puts that place's time so many milliseconds ahead. `process` is
  what its `troubles` act on. A SQL database has `query(address, text)`, where `%jobs` names a table.
- `workerOptions(options)` puts `pollInterval` where `startWorker` takes it: the milliseconds
  after which an idle worker looks for jobs although nothing has woken it.
- `wake(executor)` makes idle workers look for what is due, after a test has moved the clock.
*/
export const stores = [
	{
		id: 'redis',
		name: 'Redis',
		specifier: 'chainbus/bullmq',
		troubles: redisTroubles,
		async start() {
			const server = await startRedis();
			let places = 0;
			return {
				newPlace: () => ({connection: server.connection, prefix: `place-${++places}`}),
				async keepsKeys({prefix, queue}) {
					const lines = await server.call('KEYS', `${prefix}:*chainbus:*line*`);
					return lines.length > 0 || (await server.call('ZCARD', `${prefix}:${queue}:waiting-children`)) > 0;
				},
				async keepsPacing({prefix}) {
					const found = await Promise.all(
						['rate', 'collecting'].map(kind => server.call('KEYS', `${prefix}:*chainbus:${kind}:*`)),
					);
					return found.flat().length > 0;
				},
				process: server,
				dispose: () => server.dispose(),
			};
		},
		workerOptions({pollInterval, workerOptions, ...options}) {
			const drainDelay = pollInterval === undefined ? undefined : pollInterval / 1000;
			return {
				...options,
				workerOptions: {drainDelay, ...workerOptions},
			};
		},
		// This lifts the queue's limits too, so a test that has set some sets them again instead of moving the clock.
		wake: executor => executor.setLimits({}),
	},
	{
		id: 'postgres',
		name: 'PostgreSQL',
		specifier: 'chainbus/postgres',
		troubles: postgresTroubles,
		async start() {
			const server = await startPostgres();
			let places = 0;
			return {
				newPlace: () => ({connection: server.url, schema: `place_${++places}`}),
				keepsKeys: async ({schema, queue}) =>
					(await server.query(keptForKeys.replace('%', `${schema}.`), [queue])).length > 0,
				query: ({schema}, text) => server.query(text.replaceAll(/%(?=[a-z])/g, `${schema}.`)),
				async setClock({connection, schema}, offset) {
					const {migrate} = await import('chainbus/postgres');
					await migrate({connection, schema});
					await server.query(`create or replace function ${schema}.now_ms() returns bigint language sql volatile
						as 'select floor(date_part(''epoch'', clock_timestamp()) * 1000)::bigint + ${Math.round(offset)}'`);
				},
				process: server,
				dispose: () => server.dispose(),
			};
		},
		workerOptions: options => options,
		wake: executor => executor.setLimits({}),
	},
	{
		id: 'sqlite',
		name: 'SQLite',
		specifier: 'chainbus/sqlite',
		troubles: sqliteTroubles,
		async start() {
			const folder = newFolder();
			return {
				newPlace: () => ({connection: folder.newFile()}),
				async keepsKeys({connection, queue}) {
					const database = openDatabase(connection);
					try {
						return database.prepare(keptForKeys.replace('%', 'chainbus_').replace('$1', '?')).all(queue).length > 0;
					} finally {
						database.close();
					}
				},
				async query({connection}, text) {
					const database = openDatabase(connection);
					try {
						database.exec('pragma busy_timeout = 10000');
						const statement = database.prepare(text.replaceAll(/%(?=[a-z])/g, 'chainbus_'));
						return /^\s*(select|explain)/.test(text) ? statement.all().map(row => ({...row})) : statement.run() && [];
					} finally {
						database.close();
					}
				},
				dispose: () => folder.dispose(),
			};
		},
		workerOptions: options => options,
		wake: executor => executor.setLimits({}),
	},
];
