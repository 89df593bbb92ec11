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
