import {setTimeout as pause} from 'node:timers/promises';
import {Cluster, Redis} from 'ioredis';
import {test} from '../harness.js';
import {startCluster, startProxy, startRedis, startReplicated, startSentinels} from './index.js';

// A test of a fault proves nothing if its server does not cause that fault.

async function started(t, starting) {
	const server = await starting;
	t.teardown(() => server.dispose());
	return server;
}

function connected(t, client) {
	t.teardown(() => client.disconnect());
	return client.on('error', () => {});
}

test('the proxy loses the reply to a command that Redis has run', async t => {
	const redis = await started(t, startRedis());
	const proxy = await started(t, startProxy(redis));
	const client = connected(t, new Redis(proxy.connection));
	const dropped = proxy.dropReply(/^incr b/);
	t.is(await client.incr('a'), 1);
	t.is(await client.incr('b'), 2, 'ioredis sent it again');
	t.deepEqual(await dropped, ['incr', 'b']);

	proxy.dropReply(([name]) => name === 'append');
	await client.multi().append('c', 'é'.repeat(100_000)).incr('d').exec();
	t.is(await redis.call('GET', 'd'), '2');
});

test('the proxy goes silent, resumes and cuts', async t => {
	const proxy = await started(t, startProxy(await started(t, startRedis())));
	const client = connected(t, new Redis(proxy.connection));
	const id = await client.client('ID');
	proxy.silence();
	const replies = [client.ping(), connected(t, new Redis(proxy.connection)).ping()];
	t.is(await Promise.race([...replies, pause(200, 'silent')]), 'silent');
	proxy.resume();
	t.deepEqual(await Promise.all(replies), ['PONG', 'PONG']);
	t.is(proxy.cut(), 2);
	t.not(await client.client('ID'), id);
});

test('a master and its replica change places, and back', async t => {
	const pair = await started(t, startReplicated());
	for (const count of [1, 2]) {
		t.is(await pair.master.call('INCR', 'a'), count);
		await pair.failover();
		await t.throwsAsync(pair.replica.call('INCR', 'a'), {message: /^READONLY/});
	}
});

test('Sentinels fail over to the replica', async t => {
	const group = await started(t, startSentinels());
	const {replica} = group;
	await connected(t, new Redis(group.connection)).set('a', 1);
	await group.failover();
	t.is(group.master, replica);
	t.is(await connected(t, new Redis(group.connection)).incr('a'), 2);
	t.is(await replica.call('GET', 'a'), '2');
});

test('a cluster spreads its keys over three nodes', async t => {
	const {seeds, nodes, nodeOf} = await started(t, startCluster());
	const client = connected(t, new Cluster(seeds));
	for (const key of ['a', 'b', 'c']) {
		await client.set(key, key);
		t.is(await (await nodeOf(key)).call('GET', key), key);
	}

	t.deepEqual(await Promise.all(nodes.map(node => node.call('DBSIZE'))), [1, 1, 1]);
});
