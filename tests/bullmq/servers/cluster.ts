import {freePort, host, startTogether, waitFor} from './redis.js';

const slotRanges = [
	[0, 5460],
	[5461, 10_922],
	[10_923, 16_383],
];

/** A Redis Cluster of three masters, with every slot served. */
export const startCluster = (config = []) =>
	startTogether(async start => {
		const nodes = [];
		for (const range of slotRanges) {
			const busPort = await freePort();
			// A busy machine must not look like a dead node.
			const node = await start([
				'cluster-enabled yes',
				`cluster-port ${busPort}`,
				'cluster-node-timeout 60000',
				...config,
			]);
			await node.call('CLUSTER', 'SET-CONFIG-EPOCH', nodes.length + 1);
			await node.call('CLUSTER', 'ADDSLOTSRANGE', ...range);
			await Promise.all(nodes.map(other => other.call('CLUSTER', 'MEET', host, node.port, busPort)));
			nodes.push(node);
		}

		async function ready() {
			for (const node of nodes) {
				await waitFor('the cluster to form', async () =>
					(await node.call('CLUSTER', 'INFO')).includes('cluster_state:ok'),
				);
			}
		}

		await ready();
		return {
			nodes,
			/** The first argument of ioredis's `Cluster`. */
			seeds: nodes.map(node => node.connection),
			ready,
			async nodeOf(key) {
				const slot = await nodes[0].call('CLUSTER', 'KEYSLOT', key);
				return nodes[slotRanges.findIndex(([, last]) => slot <= last)];
			},
		};
	});
