import {readFileSync} from 'node:fs';
import {Queue} from 'bullmq';
import {cluster, test} from './harness.js';

const withoutKeys = lines => lines.filter(line => !line.startsWith('key '));

// Never rewrite these fixtures: they are what users of format 1 have in their Redis.
const stored = JSON.parse(readFileSync(new URL('fixtures/format-1.json', import.meta.url), 'utf8'));

async function restore(redis, {jobId, hash}) {
	await redis.hset(`bull:test:${jobId}`, hash);
	await (hash.finishedOn
		? redis.hset(`bull:test:${jobId}`, 'finishedOn', Date.now())
		: redis.lpush(hash.processedOn ? 'bull:test:active' : 'bull:test:wait', jobId));
}

test('jobs, checkpoints, rollbacks and results of format 1 are still understood', async t => {
	const {producer, worker, client, lines, open} = await cluster(t);
	const [{executor}, redis] = [producer(), client()];
	for (const job of Object.values(stored)) {
		await restore(redis, job);
	}

	open('go');
	const process = await worker();
	const values = {date: new Date(5), map: new Map([[1n, new Set([undefined])]]), buffer: Buffer.from('hi')};
	t.deepEqual(await executor.result('echo', 'waiting'), values);
	t.deepEqual(await executor.result('echo', 'completed'), values);
	t.is(await executor.result('rich', 'checkpointed'), 'in first down branch waited');
	await t.throwsAsync(executor.result('rich', 'to undo'), {message: 'refused'});
	await t.throwsAsync(executor.result('slow undo', 'rolling back'), {instanceOf: RangeError, message: 'refused'});
	await t.throwsAsync(executor.result('throw', 'failed'), {instanceOf: TypeError, message: 'stored', code: 'E1'});
	t.deepEqual(withoutKeys(lines()).sort(), [
		'echo ',
		'slow task',
		'slow task',
		'undo bad first',
		'undo bad first down',
		'undo bad first down branch',
		'undo bad first task',
		'undo in first',
		'undoing second',
		'wait',
		'wait',
	]);
	t.true(lines().includes(`key ${JSON.parse(stored.checkpointed.hash.data).key}:5`));
	await process.close();
});

test('a job of an unknown format, or one that BullMQ failed itself, fails clearly', async t => {
	const {producer, worker, client} = await cluster(t);
	const [{executor}, redis] = [producer(), client()];
	const {jobId, hash} = stored.waiting;
	await restore(redis, {jobId, hash: {...hash, data: hash.data.replace('"format":1', '"format":2')}});
	await restore(redis, {...stored.checkpointed, hash: {...stored.checkpointed.hash, stc: '99'}});
	const process = await worker();
	await t.throwsAsync(executor.result('echo', 'waiting'), {message: /`format` to be 1 or 3, got 2/});
	await t.throwsAsync(executor.result('rich', 'checkpointed'), {
		message: /failed: job stalled more than allowable limit/,
	});
	t.regex((await new Queue('test', {connection: redis}).getJob(jobId)).failedReason, /newer chainbus/);
	await process.close();
});
