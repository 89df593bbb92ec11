import {readFileSync} from 'node:fs';
import {Queue} from 'bullmq';
import {cluster, test, until} from './harness.js';

const withoutKeys = lines => lines.filter(line => !line.startsWith('key '));

/** Runs an event until `line` is logged, and kills the worker there. */
async function interrupted(t, event, input, line = 'wait') {
	const context = await cluster(t);
	const first = await context.worker();
	const outcome = context.producer().bus.emitSettled(event, input);
	await context.logged(line);
	await first.kill();
	const before = context.lines();
	context.clearLog();
	context.open('go');
	return {...context, outcome, before};
}

test('another worker resumes after the last finished step, with the same key, and runs unfinished tasks again', async t => {
	const {worker, outcome, lines, before} = await interrupted(t, 'rich', 'in');
	const second = await worker();
	t.like(await outcome, {result: 'in first down branch waited'});
	t.deepEqual(lines().sort(), [before.find(line => line.startsWith('key ')), 'slow task', 'wait']);
	await second.close();
});

test('undo covers the steps, tasks and branches that an earlier worker finished', async t => {
	const {worker, outcome, lines} = await interrupted(t, 'rich', 'bad');
	const second = await worker();
	t.like(await outcome, {error: {message: 'refused'}, source: 'wait'});
	t.deepEqual(
		lines().filter(line => line.startsWith('undo')),
		['undo bad first down branch', 'undo bad first down', 'undo bad first task', 'undo bad first'],
	);
	await second.close();
});

test('a rollback that was interrupted goes on where it was, and runs no step', async t => {
	const {worker, outcome, lines} = await interrupted(t, 'slow undo', 'in', 'undoing second');
	const second = await worker();
	t.like(await outcome, {error: {name: 'RangeError'}, source: 'fails'});
	t.deepEqual(lines(), ['undoing second', 'undo in first']);
	await second.close();
});

for (const [event, variant, message] of [
	['simple', 'renamed', /step "first" had finished where the Work now has "other"/],
	['simple', 'without undo', /an undo that the Work no longer has/],
	['rich', 'without tasks', /step "task" had finished, and the Work no longer has it/],
	['rich', 'without fallback', /error Work that it no longer has/],
]) {
	test(`Work that is now ${variant} fails the job without running anything`, async t => {
		const {worker, outcome, lines} = await interrupted(t, event, 'in');
		const second = await worker({variant});
		t.regex((await outcome).error.message, message);
		t.deepEqual(lines(), []);
		await second.close();
	});
}

test('Work that changed only past the checkpoint resumes', async t => {
	const {worker, outcome} = await interrupted(t, 'simple', 'in');
	await worker({variant: 'extended'});
	t.like(await outcome, {result: 'in first waited last extra'});
});

test('a worker that lost its job stops, and neither undoes nor overwrites anything', async t => {
	const {producer, worker, lines, logged, open} = await cluster(t);
	const frozen = await worker();
	const {bus, executor} = producer();
	const result = bus.emitAsync('simple', 'in', {id: 'x'});
	await logged('wait');
	frozen.signal('SIGSTOP');
	await worker();
	open('go');
	await result;
	frozen.signal('SIGCONT');
	t.is(await frozen.close(), 0);
	t.deepEqual(
		withoutKeys(lines()).filter(line => line !== 'signal fired'),
		['first', 'wait', 'wait', 'last'],
	);
	t.is(await executor.result('simple', 'x'), 'in first waited last');
});

test('a job that keeps killing its worker is undone and fails', async t => {
	const {producer, worker, lines} = await cluster(t);
	const options = {workerOptions: {maxStalledCount: 0}};
	await worker(options);
	const outcome = producer().bus.emitSettled('crash', 'in');
	await until(() => lines().length > 0);
	const second = await worker(options);
	t.regex((await outcome).error.message, /lost its worker 1 times.*`maxStalledCount` of 0/);
	t.deepEqual(lines(), ['first', 'undo in first']);
	await second.close();
});

test('1,000 submissions survive workers being killed again and again, and no checkpointed step runs again', async t => {
	const {producer, worker, lines} = await cluster(t);
	const {bus} = producer();
	let workers = [await worker(), await worker()];
	let finished = 0;
	const results = Promise.all(
		Array.from({length: 1000}, (_, id) => bus.emitAsync('count', {id, trail: ''}).finally(() => finished++)),
	);
	for (let kill = 1; kill <= 6; kill++) {
		await until(() => finished >= kill * 100);
		await workers[0].kill();
		workers = [workers[1], await worker()];
	}

	t.deepEqual(
		await results,
		Array.from({length: 1000}, (_, id) => ({id, trail: 'abc'})),
	);

	// A step starts only once the one before is checkpointed, so going back to an earlier step would be running a checkpointed one.
	const trails = Array.from({length: 1000}, () => '');
	for (const [id, name] of lines().map(line => line.split(' '))) {
		trails[id] += name;
	}

	t.deepEqual(
		trails.filter(trail => !/^a+b+c+$/.test(trail)),
		[],
	);
	t.true(
		trails.some(trail => /^a(bb|bcc)/.test(trail)),
		'some job was resumed from a checkpoint',
	);
});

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
	await t.throwsAsync(executor.result('echo', 'waiting'), {message: /`format` to be 1, got 2/});
	await t.throwsAsync(executor.result('rich', 'checkpointed'), {
		message: /failed: job stalled more than allowable limit/,
	});
	t.regex((await new Queue('test', {connection: redis}).getJob(jobId)).failedReason, /newer chainbus/);
	await process.close();
});
