import {sleep} from 'chainbus';
import {test} from './harness.js';
import {local} from './local.js';

test("sleeping uses up none of BullMQ's `maxStartedAttempts`", async t => {
	const naps = Array.from({length: 15}, (_, index) => sleep(`nap ${index}`, 15));
	const {producer, worker} = await local(t, bus => bus.work('e', naps));
	await worker({workerOptions: {maxStalledCount: 0, maxStartedAttempts: 2}});
	t.is(await producer().bus.emitAsync('e', 5), 5);
});
