import {inspect} from 'node:util';
import ava from 'ava';
import {ChainEventEmitter} from 'chainbus';
import {QueueExecutor, startWorker} from 'chainbus/bullmq';
import {recordingLogger, rejection} from '../helpers/index.js';
import {cluster, test, until} from './harness.js';

test('with Redis down at start-up submissions are refused, and both sides work once it is back', async t => {
	const {producer, worker, redis, lines} = await cluster(t, {down: true, settings: ['--requirepass', 'hunter2']});
	const connection = `redis://:hunter2@127.0.0.1:${redis.connection.port}`;
	const {bus, executor} = producer({connection, connectTimeout: 200});
	const process = await worker({connection: {url: connection}, connectTimeout: 100});
	const error = await t.throwsAsync(bus.emitAsync('echo', 'refused'), {
		code: 'REDIS_UNREACHABLE',
		message: /^Redis at 127\.0\.0\.1:\d+ is unreachable: .*ECONNREFUSED/,
	});
	t.notRegex(inspect(error, {depth: 9, showHidden: true}), /hunter2/);
	await t.throwsAsync(executor.result('echo', 'x'), {code: 'REDIS_UNREACHABLE'});
	await redis.start();
	await until(async () => (await bus.emitSettled('echo', 'accepted', {id: 'x'})).result === 'accepted');
	t.deepEqual([lines(), await process.close()], [['echo accepted'], 0]);
});

test('a wrong password is a clear error on both sides, and is not shown', async t => {
	const {producer, redis, address} = await cluster(t, {settings: ['--requirepass', 'right']});
	const {logger, errors} = recordingLogger();
	const options = {...address, connection: {...redis.connection, password: 'hunter2'}, connectTimeout: 500, logger};
	const {bus} = producer(options);
	const refusals = await Promise.all([rejection(bus.emitAsync('echo', 1)), rejection(startWorker(bus, options))]);
	t.true(refusals.every(({message}) => message.includes('WRONGPASS')));
	t.notRegex(inspect([refusals, errors], {depth: 9, showHidden: true}), /hunter2/);
});

for (const signal of ['SIGTERM', 'SIGKILL']) {
	test(`callers get their results across a restart of Redis by ${signal}`, async t => {
		const {producer, worker, redis, logged, open, lines} = await cluster(t, {
			settings: ['--appendonly', 'yes', '--appendfsync', 'always'],
		});
		const {bus} = producer({connectTimeout: 20_000});
		const process = await worker();
		const running = bus.emitAsync('simple', 'in');
		await logged('wait');
		const busy = Promise.all(Array.from({length: 100}, (_, id) => bus.emitAsync('count', {id, trail: ''})));
		await logged('15 b');
		await redis.stop(signal);
		open('go');
		const duringOutage = bus.emitAsync('echo', 'patient');
		await redis.start();
		t.deepEqual([await running, await duringOutage], ['in first waited last', 'patient']);
		t.true((await busy).every(({id, trail}, index) => id === index && trail === 'abc'));
		t.deepEqual([lines().filter(line => line === 'first').length, await process.close()], [1, 0]);
	});
}

test('a Redis that does not answer is unreachable too, and the refused job is withdrawn when it does', async t => {
	const {producer, redis, client} = await cluster(t);
	const {bus} = producer({connectTimeout: 1000});
	await bus.emitAsync('echo', 'kept', {wait: false});
	redis.signal('SIGSTOP');
	await t.throwsAsync(bus.emitAsync('echo', 'refused'), {message: /unreachable: no answer/});
	redis.signal('SIGCONT');
	const reader = client();
	await until(
		async () => (await reader.get('bull:test:id')) === '2' && (await reader.zcard('bull:test:prioritized')) === 1,
	);
});

test('a worker that is closed while Redis is down leaves its jobs to others, without undoing them', async t => {
	const {producer, worker, redis, logged, open, lines} = await cluster(t);
	const process = await worker({connectTimeout: 100});
	const result = producer().bus.emitAsync('simple', 'in');
	await logged('wait');
	await redis.stop();
	t.is(await process.close(), 0);
	await redis.start();
	open('go');
	await worker();
	t.is(await result, 'in first waited last');
	t.false(lines().some(line => line.startsWith('undo')));
});

test("a client of the user's is copied and left open, and a worker has defaults, a prefix and a monitor", async t => {
	const {client} = await cluster(t);
	const options = {connection: client(), queue: 'own', prefix: 'app'};
	const seen = [];
	{
		await using executor = new QueueExecutor(options);
		const bus = new ChainEventEmitter({executor});
		bus.work('e', {name: 'a', func: (input, {attempt}) => (attempt < 3 ? Promise.reject('again') : attempt)});
		await using worker = await startWorker(bus, {...options, retry: 2});
		worker.monitor.on('success', ({event, submissionId}) => seen.push(event, submissionId));
		t.is(await bus.emitAsync('e', 1, {id: 'x'}), 3);
		await t.throwsAsync(startWorker(bus, {...options, workerOptions: {drainDelay: -1}}), {message: /drainDelay/});
	}

	t.deepEqual([seen, await options.connection.zcard('app:own:completed')], [['e', 'x'], 1]);
});

ava('wrong options are named before anything connects', async t => {
	const good = {connection: {path: '/nonexistent'}, queue: 'q'};
	const wrong = [
		{connection: undefined},
		{connection: 'hunter2'},
		{connection: {keyPrefix: 'a'}},
		{connection: {isCluster: true}},
		{queue: 'a:b'},
		{connectTimeout: -1},
		{keep: 0.5},
		{maxBytes: 0},
		{wait: 1},
		{retry: 3},
	];
	for (const options of wrong) {
		t.notRegex(
			t.throws(() => new QueueExecutor({...good, ...options}), {
				instanceOf: TypeError,
				message: new RegExp(`^Expected \`${Object.keys(options)[0]}`),
			}).message,
			/hunter2/,
		);
	}

	const executor = new QueueExecutor(good);
	await t.throwsAsync(executor.submit({name: 'a', func() {}}, 1), {message: /`event`/});
	await t.throwsAsync(executor.submit({name: 'a', func() {}}, 1, {event: Symbol('e')}), {message: /`event`/});
	await t.throwsAsync(executor.result('e', 1), {message: /`id`/});
	await t.throwsAsync(startWorker({}, good), {message: /`bus`/});
	await t.throwsAsync(startWorker(new ChainEventEmitter(), {...good, concurrency: 0}), {message: /`concurrency`/});
	await t.notThrowsAsync(executor.close());
});
