import {setImmediate as nextTurn, setTimeout as pause} from 'node:timers/promises';
import {numbersUpTo, recorder} from '../suite/harness/recorder.js';
import {test, until} from './harness.js';
import {local} from './local.js';

test('a stream of jobs keeps its order while Redis refuses on and off, and forgets its scripts', async t => {
	const {define, seen} = recorder();
	const site = await local(t, define);
	const redis = site.client();
	const {bus} = site.producer({connectTimeout: 30_000});
	const written = [];
	for (const number of numbersUpTo(600)) {
		written.push(bus.enqueue('keyed', number));
		if (number % 20 === 0) {
			void redis.config('SET', 'min-replicas-to-write', (number / 20) % 2);
			if (number % 100 === 0) {
				void redis.script('FLUSH');
			}

			await pause(5);
		} else {
			await nextTurn();
		}
	}

	await redis.config('SET', 'min-replicas-to-write', 0);
	await Promise.all(written);
	await site.worker();
	await until(() => seen.length === 600);
	t.deepEqual(seen, numbersUpTo(600));
});

test('a job does not overtake one that Redis has turned away in the same batch', async t => {
	const {define, seen} = recorder();
	const site = await local(t, define);
	const {bus, executor} = site.producer();
	await bus.enqueue('mailbox', 0, {id: 'x'});

	// Redis now knows the script that sends, and no longer the one that adds.
	await site.server.call('SCRIPT', 'FLUSH');
	await executor.send('mailbox', 'x', 'number', 'first');
	const work = bus.getWork('mailbox');
	const [, wasSent] = await Promise.all([
		executor.enqueue(work, 0, {event: 'mailbox', id: 'y'}),
		executor.send('mailbox', 'y', 'number', 'second'),
	]);
	t.true(wasSent);
	await site.worker();
	await until(() => seen.length === 2);
});
