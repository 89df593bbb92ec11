import {deepStrictEqual as expectEqual, ok as expect} from 'node:assert';
import {ErrorCode, type Job, type JobJson, type MinimalJob, type RedisQueueBackend} from 'bullmq';
import {noop} from '../common/promises.js';
import type {NewJob} from '../queue/store/jobs.js';
import type {Client} from './address.js';
import {ManualWorker} from './manual-worker.js';
import {queuePriority} from './priority.js';
import {troubleOf} from './problems.js';
import {putArguments, removalFor} from './put.js';
import type {QueueLink} from './queue-link.js';

/** Its message names what BullMQ has changed. */
export class BrokenAssumption extends Error {}

const day = 86_400_000;
const token = 'probe';
const firstTick = Date.UTC(2200, 0);
const secondTick = Date.UTC(2201, 0);

/** The ids of every job and schedule that the checks make, by which their keys are removed. */
const ownIds = [
	'job',
	'first',
	'second',
	'third',
	'fourth',
	'repeat:yearly',
	`repeat:yearly:${firstTick}`,
	`repeat:yearly:${secondTick}`,
];

/** BullMQ's keys that our scripts use by name. */
const sharedKeys = [
	'active',
	'completed',
	'delayed',
	'events',
	'failed',
	'id',
	'marker',
	'meta',
	'pc',
	'prioritized',
	'repeat',
	'stalled',
	'wait',
	'waiting-children',
];

/** A queue that nobody else knows, on which BullMQ's commands and ours meet. */
class ScratchQueue {
	readonly base: string;
	readonly client: Client;
	readonly worker: ManualWorker;
	readonly backend: RedisQueueBackend;
	readonly #link: QueueLink;

	/** Its keys begin as the real queue's do, so they are in that one's slot of a Cluster and within its ACL. */
	constructor(link: QueueLink, name: string) {
		const prefix = `${link.base}chainbus:probe`;
		this.#link = link;
		this.base = `${prefix}:${name}:`;
		this.client = link.commands.client;
		this.worker = new ManualWorker(name, {connection: this.client, prefix});
		this.backend = this.worker.getBackend();
	}

	async scoreOf(set: string, member: string): Promise<number> {
		return Number((await this.client.zscore(this.base + set, member)) ?? Number.NaN);
	}

	async fieldsOf(jobId: string, ...names: string[]): Promise<Array<string | null>> {
		return this.client.hmget(this.base + jobId, ...names);
	}

	/** Adds a job as BullMQ does. */
	async add(jobId: string, options: {priority?: number; delay?: number} = {}, timestamp = Date.now()): Promise<void> {
		const job = {name: 'probe', data: '{}', opts: {attempts: 0, ...removalFor(day), ...options}, timestamp};
		await this.backend.addJob({...job, ...options} as JobJson, jobId);
	}

	/** Adds a job as our scripts do. */
	async put(jobId: string, options: Pick<NewJob, 'priority' | 'dueAt'>): Promise<void> {
		const record = {format: 1, key: jobId, event: 'probe', id: jobId, maxBytes: 1, input: ''};
		const job = {jobId, record, ...options};
		await this.#link.scriptAt(this.base, 'put', [], putArguments([job], day));
	}

	async take(): Promise<Job | undefined> {
		const [json, jobId] = (await this.backend.moveToActive(token)) as [JobJson?, string?];
		return json ? this.worker.jobFrom(json, jobId!, token) : undefined;
	}

	/** By our names for them and by BullMQ's, in case those differ. */
	async removeKeys(): Promise<void> {
		const jobKeys = ownIds.flatMap(id => [id, `${id}:lock`, `${id}:dependencies`]);
		const keys = [...sharedKeys, ...jobKeys].flatMap(name => [this.base + name, this.backend.toKey(name)]);
		await this.client.del(...new Set([...keys, ...Object.values(this.backend.keys)]));
	}
}

async function checkKeyNames({base, backend}: ScratchQueue): Promise<void> {
	for (const name of sharedKeys) {
		expectEqual(backend.keys[name], base + name);
	}

	expectEqual(backend.toKey('job'), `${base}job`);
}

async function checkDelayScores(queue: ScratchQueue): Promise<void> {
	const now = Date.now();
	await queue.add('first', {delay: day}, now);
	expectEqual(await queue.scoreOf('delayed', 'first'), (now + day) * 0x10_00);

	await queue.put('second', {priority: 0, dueAt: now + day});
	await queue.put('third', {priority: 0, dueAt: now + day});
	await queue.client.zadd(`${queue.base}delayed`, (now - 1000) * 0x10_00, 'second');
	expectEqual((await queue.take())?.id, 'second');
	expectEqual(await queue.take(), undefined);
}

async function checkPriorityScores(queue: ScratchQueue): Promise<void> {
	const priority = queuePriority(0);
	await queue.add('second', {priority});
	const counter = Number(await queue.client.get(`${queue.base}pc`));
	expectEqual(await queue.scoreOf('prioritized', 'second'), priority * 2 ** 32 + counter);
	expectEqual(await queue.client.zcard(`${queue.base}marker`), 1);

	await queue.put('third', {priority: 0});
	await queue.put('first', {priority: 1});
	await queue.add('fourth', {priority});
	for (const jobId of ['first', 'second', 'third', 'fourth']) {
		expectEqual((await queue.take())?.id, jobId);
	}
}

async function checkTaking(queue: ScratchQueue): Promise<void> {
	await queue.add('job', {}, 1000);
	expectEqual(await queue.client.lrange(`${queue.base}wait`, 0, -1), ['job']);
	expectEqual(await queue.fieldsOf('job', 'name', 'data', 'timestamp', 'ats'), ['probe', '{}', '1000', null]);

	const job = await queue.take();
	expectEqual([job?.id, job?.name, job?.attemptsStarted], ['job', 'probe', 1]);
	expectEqual(await queue.client.lrange(`${queue.base}active`, 0, -1), ['job']);
	expectEqual(await queue.client.get(`${queue.base}job:lock`), token);
	expectEqual(await queue.fieldsOf('job', 'ats', 'processedOn'), ['1', String(job!.processedOn)]);
}

async function checkOrderOfTaking(queue: ScratchQueue): Promise<void> {
	await queue.put('third', {priority: 1});
	await queue.add('first');
	await queue.add('second');
	expectEqual(await queue.client.lrange(`${queue.base}wait`, 0, -1), ['second', 'first']);
	for (const jobId of ['first', 'second', 'third']) {
		expectEqual((await queue.take())?.id, jobId);
	}
}

async function checkStalling(queue: ScratchQueue): Promise<void> {
	await queue.add('job');
	await queue.take();

	// The first look marks the job, and the second finds that nobody has renewed its lock.
	for (let look = 0; look < 2; look++) {
		await queue.client.del(`${queue.base}job:lock`, `${queue.base}stalled-check`);
		await queue.backend.moveStalledJobsToWait();
	}

	expectEqual(await queue.fieldsOf('job', 'stc'), ['1']);
}

async function checkCompleting(queue: ScratchQueue): Promise<void> {
	const {base, backend, client} = queue;
	await queue.put('job', {priority: 0});
	const job = (await queue.take())!;
	const complete = (): Promise<unknown> =>
		backend.moveToCompleted(job, 'result', job.opts.removeOnComplete!, token, false);

	// This is how an abort keeps a job from completing.
	await client.sadd(`${base}job:dependencies`, 'aborted');
	const refusal = await complete().then(noop, (error: Error & {code?: unknown}) => error);
	if (refusal && typeof refusal.code !== 'number') {
		throw refusal;
	}

	expectEqual(refusal?.code, ErrorCode.JobPendingChildren);
	await client.del(`${base}job:dependencies`);
	await complete();
	const finishedOn = String(await queue.scoreOf('completed', 'job'));
	expectEqual(await queue.fieldsOf('job', 'returnvalue', 'finishedOn'), ['"result"', finishedOn]);
	const events = (await client.xrange(`${base}events`, '-', '+')).map(([, pairs]) => pairs.join(' '));
	expect(
		events.some(event => event.startsWith('event completed jobId job returnvalue "result"')),
		'no event tells of it',
	);
}

async function checkRetrying(queue: ScratchQueue): Promise<void> {
	await queue.put('job', {priority: 0});
	await (await queue.take())!.moveToFailed(new Error('reason'), token, false);
	const finishedOn = String(await queue.scoreOf('failed', 'job'));
	expectEqual(await queue.fieldsOf('job', 'failedReason', 'finishedOn'), ['reason', finishedOn]);

	// Only these traces tell that a job was retried.
	await queue.backend.retryFinishedJob({id: 'job', opts: {}} as MinimalJob, 'failed');
	expectEqual(await queue.fieldsOf('job', 'finishedOn', 'atm'), [null, '1']);
	expectEqual(await queue.client.hexists(`${queue.base}job`, 'stacktrace'), 1);
}

async function checkScheduling(queue: ScratchQueue): Promise<void> {
	const tickId = `repeat:yearly:${firstTick}`;
	const repeat = {pattern: '@yearly', tz: 'UTC'};
	const options = {...removalFor(day), prevMillis: firstTick - 1};
	const scheduler = await queue.worker.jobScheduler;
	await scheduler.upsertJobScheduler('yearly', repeat, 'probe', {a: 1}, options, {override: true});
	expectEqual(await queue.scoreOf('repeat', 'yearly'), firstTick);
	expectEqual(await queue.fieldsOf('repeat:yearly', 'pattern', 'tz', 'data'), ['@yearly', 'UTC', '{"a":1}']);
	const [text] = await queue.fieldsOf(tickId, 'opts');
	const stored = JSON.parse(text ?? '{}') as {repeat?: typeof repeat; removeOnComplete?: unknown};
	expectEqual([stored.repeat?.pattern, stored.removeOnComplete], ['@yearly', options.removeOnComplete]);

	await queue.backend.promote(tickId);
	await queue.worker.queueFollowingTick((await queue.take())!, firstTick);
	expectEqual(await queue.scoreOf('repeat', 'yearly'), secondTick);
}

/** Each begins with an empty queue, and may rely on those before it. */
const assumptions: ReadonlyArray<[subject: string, check: (queue: ScratchQueue) => Promise<void>]> = [
	['the names of its keys', checkKeyNames],
	['how it stores and takes a job', checkTaking],
	['the scores of delayed jobs', checkDelayScores],
	['the scores of jobs with a priority', checkPriorityScores],
	['the order in which it takes jobs', checkOrderOfTaking],
	['how it counts stalls', checkStalling],
	['how it completes a job', checkCompleting],
	['how it fails and retries a job', checkRetrying],
	['how it stores and advances a schedule', checkScheduling],
];

/** Whether an error tells of the state of Redis, and not of BullMQ. */
const isAboutRedis = (error: Error): boolean => troubleOf(error) !== undefined && !error.message.includes('WRONGTYPE');

/** Plays what our scripts assume against the installed BullMQ. Throws a `BrokenAssumption`, or what Redis refuses. */
export async function probeBullmq(link: QueueLink, name: string): Promise<void> {
	const queue = new ScratchQueue(link, name);
	try {
		for (const [subject, check] of assumptions) {
			await queue.removeKeys();
			await check(queue).catch((error: Error) => {
				// An error of ioredis carries its command, so only the message is kept.
				throw isAboutRedis(error) ? error : new BrokenAssumption(subject, {cause: new Error(error.message)});
			});

			// The connection hears of an answer only when an action ends, and must not take a distant Redis for silent.
			await link.commands.persist(async () => {}, link.forever);
		}
	} finally {
		await queue.removeKeys().catch(noop);
		await queue.worker.close(true);
	}
}
