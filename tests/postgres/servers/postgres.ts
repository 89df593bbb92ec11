import {execFile} from 'node:child_process';
import {existsSync, renameSync, rmSync, statSync, writeFileSync} from 'node:fs';
import {tmpdir} from 'node:os';
import path from 'node:path';
import {promisify} from 'node:util';
import pg from 'pg';
import {freePort, host, waitFor} from '../../bullmq/servers/redis.js';
import {asServerUser, findProgram, newServerFolder} from './programs.js';
import {atOnce, startServerProcess} from './server-process.js';

const run = (file, ...parameters) => promisify(execFile)(file, parameters, asServerUser());
const remove = folder => rmSync(folder, {recursive: true, force: true, maxRetries: 5});

/** `initdb` takes seconds, so its result is kept in the temporary folder, for each build of PostgreSQL. */
async function template() {
	const initdb = findProgram('initdb');
	const build = Math.round(statSync(initdb).mtimeMs);
	const folder = path.join(tmpdir(), `chainbus-initdb-${process.getuid?.()}-${build}`);
	if (!existsSync(folder)) {
		const draft = newServerFolder('chainbus-initdb-draft-');
		const options = ['--username=postgres', '--auth=trust', '--encoding=UTF8', '--locale=C', '--no-sync'];
		await run(initdb, '--pgdata', draft, '--wal-segsize=4', ...options);
		try {
			renameSync(draft, folder);
		} catch {
			// Another process was quicker.
			remove(draft);
		}
	}

	return folder;
}

/**
A running PostgreSQL with a folder of its own, on a free port of the loopback address and on no socket file.
The role `postgres` needs no password, and every other role does.

@param settings Lines of its configuration, by name. `fsync` is off unless it is given.
*/
export async function startPostgres(settings = {}) {
	const port = await freePort();
	const directory = newServerFolder('chainbus-postgres-');
	const data = path.join(directory, 'data');
	const url = `postgres://postgres@${host}:${port}/postgres`;
	const configuration = {
		listen_addresses: host,
		port,
		unix_socket_directories: '',
		fsync: 'off',
		max_connections: 300,
		lc_messages: 'C',
		...settings,
	};
	const parameters = Object.entries(configuration).flatMap(([name, value]) => ['-c', `${name}=${value}`]);
	let child;

	const server = {
		port,
		directory,
		url,
		connection: {host, port, user: 'postgres', database: 'postgres'},
		async start() {
			child = await startServerProcess('postgres', ['-D', data, ...parameters], /ready to accept/, atOnce);
		},
		/** Ends all connections, and shuts down in good order. */
		stop: () => child.stop('SIGINT'),
		/** Stops with no checkpoint, so that the next start has to recover from the log. */
		crash: () => child.stop(atOnce),
		async restart() {
			await server.stop();
			await server.start();
		},
		log: () => child.log(),
		/** Gives the rows of a statement, which has a connection of its own, so that no restart can have cut it. */
		async query(text, values?) {
			const client = new pg.Client(url).on('error', () => {});
			try {
				await client.connect();
				const result = await client.query(text, values);
				return (Array.isArray(result) ? result.at(-1) : result).rows;
			} finally {
				await client.end();
			}
		},
		/** Ends every client's connection, and gives their number. */
		async terminateConnections() {
			const others = `select pg_terminate_backend(pid) from pg_stat_activity
				where backend_type = 'client backend' and pid <> pg_backend_pid()`;
			return (await server.query(others)).length;
		},
		/** Makes every transaction read-only, on open connections too, or ends that. */
		async setReadOnly(isOn) {
			const value = isOn ? 'on' : 'off';
			await server.query(`alter system set default_transaction_read_only = ${value}`);
			await server.query('select pg_reload_conf()');
			await waitFor(
				'the setting',
				async () => (await server.query('show transaction_read_only'))[0].transaction_read_only === value,
			);
		},
		async dispose() {
			await child?.stop();
			remove(directory);
		},
	};

	try {
		await run('cp', '-R', '-p', await template(), data);
		writeFileSync(
			path.join(data, 'pg_hba.conf'),
			`host all postgres ${host}/32 trust\nhost all all ${host}/32 scram-sha-256\n`,
		);
		await server.start();
	} catch (error) {
		await server.dispose();
		throw error;
	}

	return server;
}
