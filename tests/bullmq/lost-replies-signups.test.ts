import {test, until} from './harness.js';
import {local, statusIs} from './local.js';
import {addedTo, commands, defineSignups, others} from './signups.js';

/** A job that a lost reply left behind would wait for this lock to run out, and a key for this sweep. */
const unforgiving = {lockDuration: 600_000, stalledInterval: 600_000, maxStalledCount: 0};

const onJob = words => words[0].startsWith('eval') && words[3].includes(':cb-');

async function start(t) {
	const lines = [];
	const site = await local(
		t,
		defineSignups(line => lines.push(line)),
	);
	const {connection, dropReply} = await site.proxy();
	const {bus, executor} = site.producer();
	return {
		...site,
		lines,
		bus,
		executor,
		dropReply,
		lossyBus: site.producer({connection}).bus,
		lossyWorker: () => site.worker({connection, workerOptions: unforgiving}),
		receiving: id => until(async () => (await executor.job('trial', id)).waitsFor?.[0].kind === 'receive'),
	};
}

for (const state of ['has not started', 'sleeps for it']) {
	test(`a message whose reply is lost is received once by a job that ${state}`, async t => {
		const {bus, executor, lossyBus, worker, dropReply, receiving} = await start(t);
		await bus.enqueue('trial', 'a', {id: 'a'});
		if (state === 'sleeps for it') {
			await worker();
			await receiving('a');
		}

		for (const message of ['first', 'second']) {
			const [, isSent] = await Promise.all([dropReply(onJob), lossyBus.send('trial', 'a', 'code', message)]);
			t.true(isSent, 'also if the job has ended by the time of the repeat');
		}

		await worker();
		t.is(await executor.result('trial', 'a'), 'first,second');
	});

	test(`a cancel whose reply is lost says that it found a job that ${state}, and frees its key`, async t => {
		const {bus, executor, lossyBus, worker, dropReply, receiving, lines} = await start(t);
		await bus.enqueue('trial', 'a', {id: 'a'});
		await bus.enqueue('signup', 'b', {id: 'b'});
		if (state === 'sleeps for it') {
			await worker({workerOptions: unforgiving});
			await receiving('a');
		}

		const [, wasFound] = await Promise.all([dropReply(onJob), lossyBus.cancel('trial', 'a')]);
		t.true(wasFound);
		await worker({workerOptions: unforgiving});
		await t.throwsAsync(executor.result('trial', 'a'), {name: 'AbortError'});
		t.is(await executor.result('signup', 'b'), 'done');
		t.deepEqual(
			lines.filter(line => /^(create|undo)/.test(line)),
			state === 'sleeps for it' ? ['create a', 'undo', 'create b'] : ['create b'],
		);
	});
}

test('a job whose going to sleep has no reply wakes once, and nothing runs again or is undone', async t => {
	const {bus, executor, lossyWorker, dropReply, receiving, lines} = await start(t);
	const dropped = dropReply(commands.park);
	await lossyWorker();
	await bus.enqueue('trial', 'a', {id: 'a'});
	await dropped;
	await receiving('a');
	await bus.send('trial', 'a', 'code', 1);
	await bus.send('trial', 'a', 'code', 2);
	t.is(await executor.result('trial', 'a'), '1,2');
	await until(() => lines.length >= 3);
	t.deepEqual(lines.sort(), ['audit a 1,2', 'create a', 'mail a 1,2']);
});

for (const [title, command] of Object.entries({
	'the seal': commands.seal,
	"another service's jobs": commands.putAt('crm'),
	'the completion': commands.complete,
})) {
	test(`a lost reply to ${title} leaves one job for each subscriber, and the key moves on`, async t => {
		const {bus, executor, worker, lossyWorker, dropReply, client, lines} = await start(t);
		await Promise.all(others.map(queue => worker({variant: queue, queue, from: ['test']})));
		await bus.enqueue('signup', 'a', {id: 'a'});
		await bus.enqueue('signup', 'b', {id: 'b'});
		await Promise.all([dropReply(command), lossyWorker()]);
		await statusIs(executor, 'signup', 'b', 'completed');
		await until(() => lines.length >= 10);

		const redis = client();
		t.deepEqual(await Promise.all(['test', ...others].map(queue => addedTo(redis, queue))), [6, 2, 2]);
		t.deepEqual(
			lines.sort(),
			[
				'create a',
				'create b',
				...['audit', 'mail', ...others].flatMap(name => [`${name} a done`, `${name} b done`]),
			].sort(),
		);
		await until(async () => (await redis.keys('*chainbus:*line*')).length === 0);
	});
}
