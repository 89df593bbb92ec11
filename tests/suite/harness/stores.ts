import * as bullmq from 'chainbus/bullmq';
import {hasRedisServer, howToGetRedis} from '../../../examples/workers/redis-server.js';
import {startRedis} from '../../bullmq/servers/index.js';

/**
The stores that the suite runs on. `start()` gives the store's `entry` point, a `connection` to it, and `dispose()`.
A store that cannot be started on this machine says what is `missing`.
*/
export const stores = [
	{
		name: 'Redis',
		missing: hasRedisServer() ? undefined : howToGetRedis,
		isRequired: Boolean(process.env.REQUIRE_REDIS),
		async start() {
			const server = await startRedis();
			return {entry: bullmq, connection: server.connection, dispose: () => server.dispose()};
		},
	},
];
