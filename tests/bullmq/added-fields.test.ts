import {readFileSync} from 'node:fs';
import {Queue} from 'bullmq';
import {defineAdded} from './added-fields.js';
import {timed} from './clock.js';
import {test} from './harness.js';
import {local} from './local.js';

// Never rewrite this fixture: it holds the fields that were added after format 2, as of noon on 1 January 2040.
// Orders `failed` and `retried` have a failed undo, and under the key `k` a `paid` that was received and an unread
// `shipped`. The undo of `retried` has failed a second time. The job of a tick has failed because its `key` threw.
const stored = JSON.parse(readFileSync(new URL('fixtures/added-fields.json', import.meta.url), 'utf8'));

const entryOf = id => Object.entries(stored.hashes).find(([, {data = '{}'}]) => JSON.parse(data).id === id);

async function restored(t) {
	const lines = [];
	const keys = new Map();
	const site = await local(
		t,
		defineAdded((line, key) => {
			lines.push(line);
			keys.set(line, key);
		}),
	);
	const {bus, executor, setTo} = timed(t, site);
	const redis = site.client();
	await Promise.all([
		...Object.entries(stored.hashes).map(([key, hash]) => redis.hset(key, hash)),
		...Object.entries(stored.failed).map(([id, time]) => redis.zadd('bull:test:failed', time, id)),
	]);
	await setTo('2040-01-01T12:10Z');
	return {site, bus, executor, redis, lines, keys};
}

for (const id of ['failed', 'retried']) {
	test(`the failed undo and the message keys of the stored order "${id}" count after a dashboard's retry`, async t => {
		const {site, bus, executor, redis, lines, keys} = await restored(t);
		t.like(await executor.job('order', id), {undos: [{name: 'charge', error: {message: 'refund 42 is down'}}]});

		const queue = new Queue('test', {connection: redis});
		const job = await queue.getJob(entryOf(id)[0].slice('bull:test:'.length));
		await job.retry();
		await queue.close();
		await bus.send('order', id, 'paid', 'again', {key: 'k'});
		await bus.send('order', id, 'shipped', 'twice', {key: 'k'});
		await bus.send('order', id, 'shipped', 'other');
		await site.worker();
		await executor.result('order', id);
		t.deepEqual(lines, ['refund 42', 'read again', 'charge', 'read stored', 'read other']);
		t.is(keys.get('refund 42'), `${JSON.parse(entryOf(id)[1].data).key}:2`);
	});
}

test('the stored job of a tick whose key threw can be retried', async t => {
	const {site, executor} = await restored(t);
	const {jobs} = await executor.jobs({event: 'report', status: 'failed'});
	await executor.retry('report', jobs[0].id);
	await site.worker();
	t.is(await executor.result('report', jobs[0].id), 'reported');
});

test('a message key that format 2 stored without a name counts only for a name that has a message kept', async t => {
	const {site, bus, executor, redis, lines} = await restored(t);
	await redis.hset(entryOf('failed')[0], 'chainbus:message-key:=k', 1);
	await executor.retry('order', 'failed');
	await bus.send('order', 'failed', 'paid', 'again', {key: 'k'});
	await bus.send('order', 'failed', 'shipped', 'twice', {key: 'k'});
	await bus.send('order', 'failed', 'shipped', 'other');
	await site.worker();
	await executor.result('order', 'failed');
	t.deepEqual(lines, ['refund 42', 'read again', 'charge', 'read stored', 'read other']);
});
