import {mkdtempSync, rmSync} from 'node:fs';
import {tmpdir} from 'node:os';
import path from 'node:path';
import {tsImport} from 'tsx/esm/api';

/** The log is large enough that no checkpoint falls into one contender's turn. */
const settings = {
	fsync: 'on',
	synchronous_commit: 'on',
	shared_buffers: '1GB',
	max_wal_size: '8GB',
	checkpoint_timeout: '1h',
};

/** One PostgreSQL server for all contenders, and a folder on the same disk for SQLite. */
export async function startPlaces() {
	const {startPostgres} = await tsImport('../../tests/postgres/servers/postgres.ts', import.meta.url);
	const server = await startPostgres(settings);
	let count = 0;

	async function create(store) {
		if (store === 'sqlite') {
			const folder = mkdtempSync(path.join(tmpdir(), 'chainbus-bench-'));
			return {connection: path.join(folder, 'jobs.db'), remove: () => rmSync(folder, {recursive: true})};
		}

		const name = `bench_${++count}`;
		await server.query(`create database ${name}`);
		return {
			connection: new URL(name, server.url).href,
			remove: () => server.query(`drop database ${name} with (force)`),
		};
	}

	return {
		version: (await server.query('show server_version'))[0].server_version.split(' ')[0],
		/** Gives an action a new database, and removes it afterwards, so that nobody's turn has to clear up after another's. */
		async withNew(store, action) {
			const {connection, remove} = await create(store);
			try {
				return await action(connection);
			} finally {
				await remove();
			}
		},
		/** Writes out what earlier work has left in memory. */
		settle: () => server.query('checkpoint'),
		dispose: () => server.dispose(),
	};
}
