import {setTimeout as pause} from 'node:timers/promises';
import {startProxy} from '../../bullmq/servers/index.js';
import {waitFor} from '../../bullmq/servers/redis.js';
import {partition} from '../faults.js';

const errorCount = async (server, code) => Number(/\d+/.exec((await server.info(`errorstat_${code}`)) ?? '0')[0]);

async function refusing(code, server, {release, random}) {
	const before = await errorCount(server, code);
	release();
	await waitFor(`Redis to answer ${code}`, async () => (await errorCount(server, code)) > before);
	await pause(random.between(200, 500));
}

export const redisFaults = {
	async restart({
		store: {
			redis: {master},
		},
		release,
		random,
	}) {
		// A server that was a replica has no whole append-only file until it has rewritten it.
		await waitFor(
			'the append-only file',
			async () =>
				(await master.info('aof_rewrite_scheduled')) === '0' && (await master.info('aof_rewrite_in_progress')) === '0',
		);
		await master.stop('SIGKILL');
		release();
		await pause(random.between(0, 400));
		await master.start();
	},

	async 'read-only'(strike) {
		const {master} = strike.store.redis;
		const silent = await startProxy(master);
		silent.silence();
		try {
			await master.call('REPLICAOF', silent.connection.host, silent.port);
			await refusing('READONLY', master, strike);
		} finally {
			await master.call('REPLICAOF', 'NO', 'ONE');
			await silent.dispose();
		}
	},

	async full(strike) {
		const {master} = strike.store.redis;
		await master.call('CONFIG', 'SET', 'maxmemory', 1);
		try {
			await refusing('OOM', master, strike);
		} finally {
			await master.call('CONFIG', 'SET', 'maxmemory', 0);
		}
	},

	/**
	As a hosted Redis does it: the roles change, and a little later the address moves. It is Redis's own FAILOVER, which
	waits for the replica. Sentinels do not, so they can lose a write that was confirmed, and no queue can make up for that.
	*/
	async failover(strike) {
		const {redis, proxies} = strike.store;
		await redis.failover();
		await refusing('READONLY', redis.replica, strike);
		for (const proxy of Object.values(proxies)) {
			proxy.pointAt(redis.master);
			proxy.cut();
		}
	},

	/** The reply to a checkpoint, and to a few scripts of any kind that come later. */
	async drop({store: {proxies}, release, random}) {
		let isDropped = false;
		proxies.workers.dropReply(/ chainbus:step:/).then(() => {
			isDropped = true;
		});
		for (const proxy of [proxies.workers, proxies.workers, proxies.workers, proxies.callers, proxies.callers]) {
			let left = random.between(1, 12);
			proxy.dropReply(([name]) => name.startsWith('eval') && --left === 0);
		}

		release();
		await waitFor('the reply to a checkpoint to be dropped', () => isDropped);
	},

	partition,
};
