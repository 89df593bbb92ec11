import {host, startTogether, waitFor} from './redis.js';

const name = 'main';

/** A replica counts as online before the master streams to it, so this waits until it has all that the master has now. */
async function inSync({master, replica}) {
	await waitFor(
		'the replica to connect',
		async () => (await replica.info('master_link_status')) === 'up' && /state=online/.test(await master.info('slave0')),
	);
	await master.call('PUBLISH', 'in-sync', '');
	const offset = Number(await master.info('master_repl_offset'));
	await waitFor('the replica to catch up', async () => Number(await replica.info('slave_repl_offset')) >= offset);
}

async function startPair(start, config) {
	const settings = ['repl-diskless-sync-delay 0', ...config];
	const [master, replica] = [await start(settings), await start(settings)];
	// By command and not in the file, so that a server that was promoted restarts as a master.
	await replica.call('REPLICAOF', host, master.port);
	await inSync({master, replica});
	return {master, replica};
}

/** A master and its replica. `master` and `replica` always name the servers that have those roles now. */
export const startReplicated = (config = []) =>
	startTogether(async start => {
		const pair = {
			...(await startPair(start, config)),
			inSync: () => inSync(pair),
			/** Redis's own FAILOVER, which loses no write. Clients stay connected to the old master, which refuses their writes. */
			async failover() {
				const {master, replica} = pair;
				await inSync(pair);
				await master.call('FAILOVER', 'TO', host, replica.port);
				await waitFor(
					'the failover',
					async () =>
						(await replica.info('role')) === 'master' && (await master.info('master_failover_state')) === 'no-failover',
				);
				Object.assign(pair, {master: replica, replica: master});
			},
		};

		return pair;
	});

async function startSentinel(start, master, quorum) {
	// A busy machine must not look like a dead master, or like a clock that jumps.
	const sentinel = await start(
		[`sentinel monitor ${name} ${host} ${master.port} ${quorum}`, `sentinel down-after-milliseconds ${name} 60000`],
		{sentinel: true},
	);
	await sentinel.call('SENTINEL', 'DEBUG', 'tilt-trigger', 60_000, 'info-period', 500);
	return sentinel;
}

/** A master, its replica, and Sentinels that know them and each other. */
export const startSentinels = ({count = 3, config = []} = {}) =>
	startTogether(async start => {
		const pair = await startPair(start, config);
		const sentinels = [];
		while (sentinels.length < count) {
			sentinels.push(await startSentinel(start, pair.master, Math.floor(count / 2) + 1));
		}

		const all = async test => (await Promise.all(sentinels.map(sentinel => test(sentinel)))).every(Boolean);
		await waitFor('the Sentinels to meet', () =>
			all(async sentinel => (await sentinel.info('master0')).endsWith(`slaves=1,sentinels=${count}`)),
		);

		const group = {
			...pair,
			sentinels,
			connection: {name, sentinels: sentinels.map(sentinel => sentinel.connection)},
			inSync: () => inSync(group),
			/**
		SENTINEL FAILOVER. Resolves when every Sentinel names the new master. The old one goes on accepting writes, which
		are lost, until the Sentinels demote it some ten seconds later. `inSync` waits for that.
		*/
			async failover() {
				const {master, replica} = group;
				await inSync(group);
				await waitFor('a Sentinel to accept the failover', () =>
					sentinels[0].call('SENTINEL', 'FAILOVER', name).catch(error => {
						if (!/^(NOGOODSLAVE|INPROG)/.test(error.message)) {
							throw error;
						}
					}),
				);
				await waitFor('the Sentinels to name the new master', () =>
					all(async sentinel => (await sentinel.info('master0')).includes(`address=${host}:${replica.port},`)),
				);
				Object.assign(group, {master: replica, replica: master});
			},
		};

		return group;
	});
