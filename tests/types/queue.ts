import {ChainEventEmitter} from 'chainbus';
import {
	type JobDetails,
	type JobProblem,
	type JobStatus,
	type JobSummary,
	QueueExecutor,
	type QueueWorker,
	startWorker,
} from 'chainbus/bullmq';
import {expectTypeOf} from 'expect-type';
import type {Cluster, Redis} from 'ioredis';

declare const [client, cluster, url]: [Redis, Cluster, URL];
declare const worker: QueueWorker;
const bus = new ChainEventEmitter<{order: {id: string}}>();
const executor = new QueueExecutor({connection: client, queue: 'orders'});

for (const connection of [cluster, url, {url}, {name: 'main', sentinels: [{host: 'a', port: 26_379}]}]) {
	expectTypeOf(await startWorker(bus, {connection, queue: 'orders'})).toEqualTypeOf<QueueWorker>();
}

const page = await executor.jobs({status: 'failed', event: 'order', limit: 10});
expectTypeOf(page.jobs).toEqualTypeOf<JobSummary[]>();
expectTypeOf<JobSummary['status']>().toEqualTypeOf<JobStatus>();
expectTypeOf<JobSummary['finishedAt']>().toEqualTypeOf<Date | undefined>();
await executor.jobs({cursor: page.cursor});
expectTypeOf(await executor.job('order', '1')).toEqualTypeOf<JobDetails | undefined>();
expectTypeOf(await executor.retry('order', '1')).toEqualTypeOf<boolean>();
expectTypeOf(await executor.remove('order', '1')).toEqualTypeOf<boolean>();
expectTypeOf(await executor.check(bus)).toEqualTypeOf<JobProblem[]>();
await executor.setLimits({concurrency: 5, intervalCap: 10, interval: 1000});
await worker.close({timeout: 5000});

// @ts-expect-error BullMQ's word for it is not ours.
await executor.jobs({status: 'active'});
// @ts-expect-error A queue in Redis has no such limit.
await executor.setLimits({maxQueued: 1});
// @ts-expect-error A job is addressed by event and id.
await executor.retry('1');
