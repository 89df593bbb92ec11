import {setTimeout as pause} from 'node:timers/promises';
import {test} from './harness.js';
import {local, shop} from './local.js';

// The waits that a close must not sit out are longer than a test may take.
const endless = 3_600_000;

test('close() does not wait for a rate limit or an idle wait to end', async t => {
	const {producer, worker} = await local(t, shop().define);
	const options = {
		workerOptions: {limiter: {max: 1, duration: endless}, maximumRateLimitDelay: endless, drainDelay: 3600},
	};
	await (await worker(options)).worker.close();
	const limited = await worker(options);
	const {bus, executor} = producer();
	await bus.emitAsync('echo', 1);
	await bus.emitAsync('echo', 2, {id: 'x', wait: false});
	await pause(100);
	await limited.worker.close();
	t.like(await executor.job('echo', 'x'), {status: 'waiting'});
});

test('close() returns when Redis has gone silent, with or without a job in hand', async t => {
	const {define, effects, reached, open} = shop('charge');
	const {producer, worker, proxy} = await local(t, define);
	const link = await proxy();
	const options = {
		connection: link.connection,
		connectTimeout: 500,
		workerOptions: {lockDuration: 1000, stalledInterval: 100},
	};
	const workers = [await worker(options), await worker(options)];
	const result = producer().bus.emitAsync('order');
	await reached('charge');
	link.silence();
	await Promise.all(workers.map(({worker}) => worker.close()));
	open('charge');
	await worker({workerOptions: options.workerOptions});
	t.deepEqual([await result, effects], ['shipped', ['reserve', 'charge', 'charge', 'ship']]);
});

test('close() returns when Redis stays full, and undoes nothing', async t => {
	const {define, effects, reached, open} = shop('charge');
	const {producer, worker, server} = await local(t, define);
	const running = await worker({connectTimeout: 500});
	await producer().bus.emitAsync('order', 1, {wait: false});
	await reached('charge');
	await server.call('CONFIG', 'SET', 'maxmemory', 1);
	open('charge');
	await running.worker.close();
	t.deepEqual(effects, ['reserve', 'charge']);
});
