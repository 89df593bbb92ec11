import {execFile} from 'node:child_process';
import {promisify} from 'node:util';
import {Queue} from 'bullmq';
import {cluster, test, until} from './harness.js';

const waitingCount = (redis, count) => until(async () => (await redis.zcard('bull:test:prioritized')) === count);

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
