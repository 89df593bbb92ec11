import {Queue} from 'bullmq';
import {test, until} from './harness.js';
import {local, statusIs} from './local.js';
import {accounts} from '../suite/harness/accounts.js';

const quickSweep = {workerOptions: {stalledInterval: 50}};

const lineKeys = client => client.keys('*chainbus:*line*');

for (const [title, drop] of Object.entries({
	'removed by a dashboard': async ({queue}, index) =>
		queue.remove((await queue.getJobs(index === 0 ? 'prioritized' : 'waiting-children', 0, 0, true))[0].id),
	'deleted by hand': async ({queue, redis}, index) =>
		redis.del(`bull:test:${(await queue.getJobs(index === 0 ? 'prioritized' : 'waiting-children', 0, 0, true))[0].id}`),
})) {
	for (const index of [0, 1]) {
		test(`a key is not stuck when ${index === 0 ? 'its holder' : 'one that waits for it'} is ${title}`, async t => {
			const {define, effects} = accounts();
			const {producer, worker, client, address} = await local(t, define);
			const {bus, executor} = producer();
			const queue = new Queue('test', {connection: address.connection});
			t.teardown(() => queue.close());
			const outcomes = ['0', '1', '2'].map(id => bus.emitSettled('deposit', `a:${id}`, {id}));
			await statusIs(executor, 'deposit', '2', 'waiting');
			const redis = client();
			await drop({queue, redis}, index);
			await outcomes[index];

			await worker(quickSweep);
			t.like(await outcomes[2], {status: 'completed'});
			t.deepEqual(effects, [`a:${1 - index}`, 'a:2']);
			await until(async () => (await lineKeys(redis)).length === 0);
			t.is(await redis.zcard('bull:test:waiting-children'), 0);
		});
	}
}
