import * as redisServers from '../../bullmq/servers/index.js';
import {freePort} from '../../bullmq/servers/redis.js';
import * as postgresServers from '../../postgres/servers/index.js';
import {openDatabase} from '../../sqlite/drivers.js';

/*
How each store can be in trouble.

- `refusals` has the ways in which it refuses writes for a while. `begin(server, address)` gives the function that ends
  one, and `code` matches the errors that come of it.
- `proxy(server)` is there if the store is reached over a network. It gives a `connection`, `silence()`, `resume()`,
  `cut()`, and `loseAnswer(pattern)` for the next request that matches.
*/

const redisSetting = (code, name) => ({
	code: new RegExp(`^${code}$`),
	async begin(server) {
		await server.call('CONFIG', 'SET', name, 1);
		return () => server.call('CONFIG', 'SET', name, 0);
	},
});

export const redisTroubles = {
	refusals: {
		'a replica': {
			code: /^READONLY$/,
			async begin(server) {
				await server.call('REPLICAOF', '127.0.0.1', await freePort());
				return () => server.call('REPLICAOF', 'NO', 'ONE');
			},
		},
		full: redisSetting('OOM', 'maxmemory'),
		'short of replicas': redisSetting('NOREPLICAS', 'min-replicas-to-write'),
	},
	async proxy(server) {
		const proxy = await redisServers.startProxy(server);
		return {...proxy, loseAnswer: proxy.dropReply};
	},
};

export const postgresTroubles = {
	refusals: {
		'read-only': {
			code: /^25006$/,
			async begin(server) {
				await server.setReadOnly(true);
				return () => server.setReadOnly(false);
			},
		},
	},
	async proxy(server) {
		const proxy = await postgresServers.startProxy(server);
		return {...proxy, connection: proxy.url, loseAnswer: proxy.dropAnswer};
	},
};

export const sqliteTroubles = {
	refusals: {
		locked: {
			code: /^SQLITE_(BUSY|UNREACHABLE)$/,
			begin(server, {connection}) {
				const application = openDatabase(connection);
				application.exec('begin immediate');
				return () => application.close();
			},
		},
	},
};
