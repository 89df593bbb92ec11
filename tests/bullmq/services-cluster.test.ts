import {Cluster} from 'ioredis';
import {test, until} from './harness.js';
import {local, statusIs} from './local.js';
import {startCluster} from './servers/index.js';
import {defineSignups, others} from './signups.js';

test('on a Cluster subscribers, services, keys, sleeps, messages, cancels and schedules work together', async t => {
	const lines = [];
	const nodes = await startCluster();
	const {producer, worker} = await local(
		t,
		defineSignups(line => lines.push(line)),
		{server: nodes, connection: new Cluster(nodes.seeds, {lazyConnect: true})},
	);
	const homes = await Promise.all(['test', ...others].map(queue => nodes.nodeOf(`bull:{${queue}}:meta`)));
	t.true(new Set(homes).size > 1, 'The queues are on different nodes');

	const {bus, executor} = producer({connectTimeout: 30_000});
	const service = queue => worker({variant: queue, queue, from: ['test']});
	const workers = await Promise.all([service('billing'), service('crm'), worker(), worker()]);
	await workers[0].worker.close();

	const names = Array.from({length: 1000}, (_, index) => `user${index}`);
	await bus.enqueue('trial', 'cancelled', {id: 'cancelled'});
	await bus.enqueue('trial', 'trial', {id: 'trial'});
	await Promise.all(names.map(name => bus.enqueue('signup', name, {id: name})));
	t.true(await bus.send('trial', 'trial', 'code', 'early'));
	const receiving = id => until(async () => (await executor.job('trial', id)).waitsFor?.[0].kind === 'receive');
	await receiving('cancelled');
	t.true(await bus.cancel('trial', 'cancelled'));
	await receiving('trial');
	t.deepEqual(
		lines.filter(line => /^(create|undo)/.test(line)),
		['create cancelled', 'undo', 'create trial'],
	);
	t.true(await bus.send('trial', 'trial', 'code', 'late'));

	await executor.result('signup', names.at(-1));
	t.like(await executor.subscribers(), [{queue: 'billing', backlog: 1001}, {queue: 'crm'}]);
	workers.push(await service('billing'));
	const heardBy = name => lines.filter(line => line.startsWith(name)).map(line => line.slice(name.length + 1));
	await until(() => ['mail', 'audit', ...others].every(name => heardBy(name).length >= 1001));
	const expected = ['trial early,late', ...names.map(name => `${name} done`)];
	for (const name of ['mail', ...others]) {
		t.deepEqual(heardBy(name), expected, name);
	}

	t.deepEqual(heardBy('audit').sort(), expected.toSorted());

	await executor.schedule('signup', {id: 'often', cron: '* * * * * *', data: 'tick'});
	await until(() => heardBy('crm').includes('tick done'));
	t.true(await executor.unschedule('signup', 'often'));
	await statusIs(executor, 'trial', 'cancelled', 'failed');
	await until(
		async () => (await Promise.all(nodes.nodes.map(node => node.call('KEYS', '*chainbus:*line*')))).flat().length === 0,
	);
	t.deepEqual(
		workers.flatMap(({errors}) => errors),
		[],
	);
});
