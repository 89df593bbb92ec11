import {fork} from 'node:child_process';
import {once} from 'node:events';
import {test, until} from './harness.js';
import {local} from './local.js';
import {addedTo, commands, defineSignups, others} from './signups.js';

function secondOf(test) {
	let count = 0;
	return words => test(words) && ++count === 2;
}

const anyPut = words => others.some(queue => commands.putAt(queue)(words));

// The worker dies with the reply to `last` on its way, and nothing that it sent later arrives. `left` is what Redis then has.
const points = {
	'before the seal': {left: {own: 0, others: 0, status: 'running'}, runsAgain: true},
	'after the seal': {last: commands.seal, left: {own: 2, others: 0, status: 'running'}},
	'between the queues of two services': {last: anyPut, left: {own: 2, others: 1, status: 'running'}},
	'before the completion': {last: secondOf(anyPut), left: {own: 2, others: 2, status: 'running'}},
	'before the key is passed on': {last: commands.complete, left: {own: 2, others: 2, status: 'completed'}},
};

for (const [point, {last, left, runsAgain}] of Object.entries(points)) {
	test(`a worker that is killed ${point} leaves one job for each subscriber, and the key moves on`, async t => {
		const lines = [];
		const {producer, worker, proxy, client, address} = await local(
			t,
			defineSignups(line => lines.push(line)),
		);
		const [{bus, executor}, redis, {connection, dropReply}] = [producer(), client(), await proxy()];
		await Promise.all(others.map(queue => worker({variant: queue, queue, from: ['test']})));
		await bus.enqueue('signup', 'a', {id: 'a'});
		await bus.enqueue('signup', 'b', {id: 'b'});

		const options = {
			...address,
			connection,
			concurrency: 1,
			workerOptions: {lockDuration: 2000, skipStalledCheck: true},
		};
		const child = fork(
			new URL('signups-process.ts', import.meta.url),
			[JSON.stringify({options, diesBeforeSeal: last === undefined})],
			{execArgv: ['--import=tsx']},
		);
		t.teardown(() => child.kill('SIGKILL'));
		const dropped = last && dropReply(words => last(words) && child.kill('SIGKILL'));
		t.deepEqual(await once(child, 'exit'), [null, 'SIGKILL']);
		await dropped;

		const addedToOthers = () => Promise.all(others.map(queue => addedTo(redis, queue)));
		const {status} = await executor.job('signup', 'a');
		t.deepEqual(
			{own: (await addedTo(redis, 'test')) - 2, others: (await addedToOthers()).reduce((a, b) => a + b), status},
			left,
		);
		t.like(await executor.job('signup', 'b'), {waitsFor: [{kind: 'key'}]});

		// The other services forget what they have run, so that it is not its id that keeps a job from being queued twice.
		const services = others.map(queue => [queue, producer({queue}).executor]);
		for (const [queue, service] of services) {
			if ((await addedTo(redis, queue)) > 0) {
				await until(() => service.remove('signup', `${queue}/a`));
			}
		}

		const {errors} = await worker({workerOptions: {stalledInterval: 100}});
		t.deepEqual([await executor.result('signup', 'a'), await executor.result('signup', 'b')], ['done', 'done']);
		await Promise.all(
			[...services, ['mail', executor], ['audit', executor]].map(([name, service]) =>
				service.result('signup', `${name}/b`),
			),
		);
		await executor.result('signup', 'audit/a');

		const of = name => lines.filter(line => line.startsWith(name));
		for (const name of ['mail', ...others]) {
			t.deepEqual(of(name), [`${name} a done`, `${name} b done`]);
		}

		t.deepEqual(of('audit').sort(), ['audit a done', 'audit b done']);
		t.deepEqual([...of('create'), ...of('undo')], runsAgain ? ['create a', 'create b'] : ['create b']);
		t.deepEqual([await addedTo(redis, 'test'), ...(await addedToOthers())], [6, 2, 2]);
		t.deepEqual(errors, []);
		await until(async () => (await redis.keys('*chainbus:*line*')).length === 0);
		for (const receipt of await redis.keys('*chainbus:receipt:*')) {
			t.not(await redis.pttl(receipt), -1, 'A receipt that nobody is left to drop runs out');
		}
	});
}
