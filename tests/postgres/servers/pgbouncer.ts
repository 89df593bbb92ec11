import {rmSync, writeFileSync} from 'node:fs';
import path from 'node:path';
import {freePort, host} from '../../bullmq/servers/redis.js';
import {newServerFolder} from './programs.js';
import {startServerProcess} from './server-process.js';

/** A PgBouncer in front of a server. It hands its few connections round, so that no session lasts. */
export async function startPgBouncer(server, mode = 'transaction') {
	const port = await freePort();
	const directory = newServerFolder('chainbus-pgbouncer-');
	const file = path.join(directory, 'pgbouncer.ini');
	const users = path.join(directory, 'users.txt');
	writeFileSync(users, '"postgres" ""\n');
	writeFileSync(
		file,
		`[databases]
postgres = host=${host} port=${server.port} user=postgres

[pgbouncer]
listen_addr = ${host}
listen_port = ${port}
unix_socket_dir =
auth_type = trust
auth_file = ${users}
pool_mode = ${mode}
default_pool_size = 4
server_round_robin = 1
max_client_conn = 300
`,
	);
	const child = await startServerProcess('pgbouncer', [file], /process up/, 'SIGKILL');
	return {
		port,
		url: `postgres://postgres@${host}:${port}/postgres`,
		log: child.log,
		async dispose() {
			await child.stop();
			rmSync(directory, {recursive: true, force: true});
		},
	};
}
