import {runInNewContext} from 'node:vm';
import {rejection} from '../helpers/index.js';
import {test, until} from './harness.js';
import {local, shop} from './local.js';

test('failedReason has the message of an Error of another realm, or of a thrown string', async t => {
	const {producer, worker, client} = await local(t, bus =>
		bus.work('e', {name: 'a', func: source => runInNewContext(`throw ${source}`)}),
	);
	const [{bus, executor}, redis] = [producer(), client()];
	await worker();
	for (const [source, reason] of [
		['new RangeError("far")', 'RangeError: far'],
		['"words"', 'words'],
		['Object.assign(new Error(), {message: Symbol()})', 'The Work failed'],
	]) {
		await rejection(bus.emitAsync('e', source, {id: 'x'}));
		t.is(await redis.hget((await redis.keys('*:cb-*'))[0], 'failedReason'), reason);
		await executor.remove('e', 'x');
	}
});

test('a job waits for the worker that has its event, however long that is busy', async t => {
	const {define, reached, open} = shop('charge');
	const {producer, worker, client} = await local(t, (bus, variant) => variant ?? define(bus));
	const [{bus}, redis] = [producer(), client()];
	await worker();
	const results = [bus.emitAsync('order')];
	await reached('charge');
	await worker({variant: 'old'});
	results.push(bus.emitAsync('echo', 1));
	await until(
		async () =>
			(await redis.xrange('bull:test:events', '-', '+')).filter(([, entry]) => entry[1] === 'delayed').length > 12,
	);
	open('charge');
	t.deepEqual(await Promise.all(results), ['shipped', 1]);
});

test('a job whose worker died after storing its failure runs no step again', async t => {
	const {define, effects, broken} = shop();
	const {producer, worker, client} = await local(t, define);
	const [{bus, executor}, redis, first] = [producer(), client(), await worker()];
	broken.add('ship');
	await t.throwsAsync(bus.emitAsync('plain order', 1, {id: 'x'}));
	await first.worker.close();

	// Takes back BullMQ's part of failing it.
	const [jobId] = await redis.zpopmin('bull:test:failed');
	await redis.hdel(`bull:test:${jobId}`, 'finishedOn', 'failedReason', 'stacktrace', 'atm');
	await redis.lpush('bull:test:wait', jobId);
	broken.clear();
	await worker();
	await t.throwsAsync(executor.result('plain order', 'x'), {message: 'ship is down'});
	t.deepEqual(effects, ['reserve', 'charge', 'ship']);
});
