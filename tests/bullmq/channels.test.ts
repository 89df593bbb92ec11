import {ChainEventEmitter} from 'chainbus';
import {QueueExecutor} from 'chainbus/bullmq';
import {Cluster} from 'ioredis';
import {recordingLogger} from '../helpers/index.js';
import {test, until} from './harness.js';
import {startCluster, startRedis} from './servers/index.js';

async function member(t, connection) {
	const {logger} = recordingLogger();
	const executor = new QueueExecutor({connection, queue: 'test', logger, connectTimeout: 20_000});
	t.teardown(() => executor.close());
	const own = {bus: new ChainEventEmitter({logger}), heard: [], gaps: 0};
	const live = await executor.channel('live', {onGap: () => own.gaps++});
	own.bus.pipe(live);
	own.bus.from(live, '*');
	own.bus.listen('e', data => void own.heard.push(data));
	return own;
}

async function redis(t, config?) {
	const server = await startRedis(config);
	t.teardown(() => server.dispose());
	return server;
}

test('the databases of one Redis have channels of their own', async t => {
	const {connection} = await redis(t);
	const [a, b, other] = await Promise.all([0, 0, 1].map(db => member(t, {...connection, db})));
	other.bus.emit('e', 'other');
	await other.bus.drain();
	a.bus.emit('e', 1);
	await until(() => b.heard.length > 0);
	t.deepEqual([b.heard, other.heard], [[1], ['other']]);
});

test('a listener that Redis cuts off for falling behind is told of the gap', async t => {
	const {connection} = await redis(t, ['client-output-buffer-limit pubsub 1mb 0 0']);
	const [a, b] = [await member(t, connection), await member(t, connection)];
	a.bus.emit('e', Buffer.alloc(6_000_000));
	await until(() => b.gaps > 0);
	a.bus.emit('e', 'after');
	await until(() => b.heard.length > 0);
	t.deepEqual(b.heard, ['after']);
});

test('channel() rejects for an ACL user who may use no channel', async t => {
	const server = await redis(t);
	await server.call('ACL', 'SETUSER', 'app', 'on', '>secret', '~*', '+@all', 'resetchannels');
	await t.throwsAsync(member(t, {...server.connection, username: 'app', password: 'secret'}), {code: 'NOPERM'});
});

test('on a Cluster a channel works, and a lost connection is a gap', async t => {
	const nodes = await startCluster();
	t.teardown(() => nodes.dispose());
	const connection = new Cluster(nodes.seeds, {lazyConnect: true});
	const [a, b] = [await member(t, connection), await member(t, connection)];
	a.bus.emit('e', 1);
	await until(() => b.heard.length > 0);
	await Promise.all(nodes.nodes.map(node => node.call('CLIENT', 'KILL', 'TYPE', 'pubsub')));
	await until(() => b.gaps > 0);
	a.bus.emit('e', 2);
	await until(() => b.heard.length > 1);
	t.deepEqual(b.heard, [1, 2]);
});
