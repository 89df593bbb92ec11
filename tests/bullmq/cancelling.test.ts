import {execFile} from 'node:child_process';
import {promisify} from 'node:util';
import {Queue} from 'bullmq';
import {TimeoutError} from 'chainbus';
import {flush, rejection} from '../helpers/index.js';
import {cluster, test, until} from './harness.js';

const waitingCount = (redis, count) => until(async () => (await redis.zcard('bull:test:prioritized')) === count);

test('an abort or a timeout removes a waiting job, even one that is still being added', async t => {
	const {producer, worker, client, lines} = await cluster(t);
	const [{bus, executor}, redis] = [producer(), client()];
	const [late, early] = [new AbortController(), new AbortController()];
	const results = [rejection(bus.emitAsync('echo', 1, {signal: late.signal, id: 'x'}))];
	await waitingCount(redis, 1);
	late.abort('late');
	results.push(
		rejection(bus.emitAsync('echo', 2, {signal: early.signal})),
		rejection(executor.submit(bus.getWork('echo'), 3, {event: 'echo', signal: late.signal})),
	);
	await flush();
	early.abort('early');
	t.deepEqual(await Promise.all(results), ['late', 'early', 'late']);
	await t.throwsAsync(executor.submit(bus.getWork('echo'), 4, {event: 'echo', timeout: 50}), {
		instanceOf: TimeoutError,
	});
	await waitingCount(redis, 0);
	await worker();
	t.is(await bus.emitAsync('echo', 5, {id: 'x'}), 5);
	t.deepEqual(lines(), ['echo 5']);
});

test('an abort fires the signal on the worker and undoes the job, whose id can then run again', async t => {
	const {producer, worker, lines, logged, open} = await cluster(t);
	const {bus} = producer();
	const process = await worker();
	const controller = new AbortController();
	const aborted = rejection(bus.emitAsync('simple', 'one', {signal: controller.signal, id: 'x'}));
	await logged('wait');
	controller.abort('reason');
	const again = bus.emitAsync('simple', 'two', {id: 'x'});
	t.is(await aborted, 'reason');
	await logged('undo one first');
	open('go');
	t.is(await again, 'two first waited last');
	t.true(lines().includes('signal fired'));
	t.is(await process.close(), 0);
});

test('a shared job goes on until its last caller has given up', async t => {
	const {producer, worker, client} = await cluster(t);
	const [leaving, staying, redis] = [producer(), producer(), client()];
	const controller = new AbortController();
	const aborted = rejection(leaving.bus.emitAsync('echo', 1, {id: 'x', signal: controller.signal}));
	await waitingCount(redis, 1);
	await staying.bus.emitAsync('echo', 2, {id: 'x', wait: false});
	controller.abort();
	await aborted;
	await leaving.executor.close();
	await worker();
	t.is(await staying.executor.result('echo', 'x'), 1);
});

test('a job that was aborted while its worker was dead is undone by the next', async t => {
	const {producer, worker, lines, logged, clearLog} = await cluster(t);
	const controller = new AbortController();
	const first = await worker();
	const aborted = rejection(producer().bus.emitAsync('simple', 'in', {signal: controller.signal}));
	await logged('wait');
	await first.kill();
	clearLog();
	controller.abort();
	await aborted;
	await worker();
	await logged('undo in first');
	t.deepEqual(lines(), ['undo in first']);
});

test('a caller whose job is deleted gets a rejection, however that was done', async t => {
	const {producer, client} = await cluster(t);
	const [{bus}, redis] = [producer(), client()];
	const queue = new Queue('test', {connection: redis});
	for (const remove of [
		async () => (await queue.getJobs())[0].remove(),
		() => queue.obliterate(),
		() => redis.flushall(),
	]) {
		const result = t.throwsAsync(bus.emitAsync('echo', 1, {id: 'x'}), {message: /job "x" of event "echo" was removed/});
		await waitingCount(redis, 1);
		await until(async () => (await queue.getJobs()).length === 1);
		await remove();
		await result;
	}

	await queue.close();
});

test('worker.close() finishes the jobs in hand and their detached tasks, and takes no more', async t => {
	const {producer, worker, logged, open, lines} = await cluster(t);
	const {bus, executor} = producer();
	const process = await worker();
	await bus.emitAsync('detach');
	const inHand = bus.emitAsync('simple', 'in');
	await logged('wait');
	const exit = process.close();
	open('go');
	t.deepEqual([await inHand, await exit, lines().includes('detached task')], ['in first waited last', 0, true]);

	const waiting = t.throwsAsync(bus.emitAsync('echo', 1), {message: /QueueExecutor was closed/});
	await executor[Symbol.asyncDispose]();
	await waiting;
	await t.throwsAsync(bus.emitAsync('echo', 1), {message: /closed/});
});

test('after both are closed the process exits by itself, with Redis up or down', async t => {
	const {address, redis} = await cluster(t);
	const program = `
		import {ChainEventEmitter} from 'chainbus';
		import {QueueExecutor, startWorker} from 'chainbus/bullmq';
		const options = {...${JSON.stringify(address)}, connectTimeout: 500, logger: {error() {}}};
		const executor = new QueueExecutor(options);
		const bus = new ChainEventEmitter({executor});
		bus.work('e', {name: 'a', func: () => 'result'});
		const worker = await startWorker(bus, options);
		console.log((await bus.emitSettled('e')).status);
		await Promise.all([worker.close(), executor.close()]);`;
	const run = async () =>
		promisify(execFile)(process.execPath, ['--import=tsx', '--input-type=module', '-e', program], {timeout: 30_000});
	t.deepEqual(await run(), {stdout: 'completed\n', stderr: ''});
	await redis.stop();
	t.deepEqual(await run(), {stdout: 'failed\n', stderr: ''});
});
