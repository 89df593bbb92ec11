import {setTimeout as pause} from 'node:timers/promises';
import {startProxy} from '../servers/index.js';
import {waitFor} from '../servers/redis.js';
import {queue, storedId} from './work.js';

// A fault strikes while the step of one job, its witness, is held on a worker, and `release` lets that step end. It
// resolves once it has seen that it took effect, and has healed. One that cannot see that rejects.

export const workerFaults = {
	async kill({fleet, worker}) {
		await fleet.kill(worker);
		await fleet.add();
	},

	/** Until another worker has the job, so that the frozen one wakes in the middle of a step that is no longer its own. */
	async freeze({fleet, ledger, worker, hold, release, random}) {
		fleet.signal(worker, 'SIGSTOP');
		try {
			await waitFor('another worker to take over from the frozen one', () =>
				ledger.of(hold.job).some(({at, by}) => at > hold.at && by !== worker),
			);
			release();
			await pause(random.between(0, 200));
		} finally {
			fleet.signal(worker, 'SIGCONT');
		}
	},
};

const errorCount = async (server, code) => Number(/\d+/.exec((await server.info(`errorstat_${code}`)) ?? '0')[0]);

async function refusing(code, server, {release, random}) {
	const before = await errorCount(server, code);
	release();
	await waitFor(`Redis to answer ${code}`, async () => (await errorCount(server, code)) > before);
	await pause(random.between(200, 500));
}

export const redisFaults = {
	async restart({redis: {master}, release, random}) {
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
		const {master} = strike.redis;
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
		const {master} = strike.redis;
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
		const {redis, proxies} = strike;
		await redis.failover();
		await refusing('READONLY', redis.replica, strike);
		for (const proxy of Object.values(proxies)) {
			proxy.pointAt(redis.master);
			proxy.cut();
		}
	},

	/** The reply to a checkpoint, and to a few scripts of any kind that come later. */
	async drop({proxies, release, random}) {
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

	/** Nothing passes for a while, and what was on its way is then lost with its connection. */
	async partition({proxies, release, random}) {
		const all = Object.values(proxies);
		await waitFor('workers and callers to be connected', () => all.every(proxy => proxy.connections > 0));
		for (const proxy of all) {
			proxy.silence();
		}

		release();
		await pause(random.between(100, 600));
		for (const proxy of all) {
			proxy.cut();
			proxy.resume();
		}
	},
};

export const callerFaults = {
	/** The last step ends as soon as Redis has the abort, most likely before its worker has heard of it. */
	async 'late-abort'({redis, ledger, hold, caller, release}) {
		caller.abort();
		await waitFor(
			'the abort to be stored',
			async () =>
				ledger.of(hold.job).some(({isLate}) => isLate)
				|| (await redis.master.call('HEXISTS', `bull:${queue}:${storedId(hold.job)}`, 'chainbus:cancelled')) === 1,
		);
		release();
	},
};

export const faults = {...workerFaults, ...redisFaults, ...callerFaults};
