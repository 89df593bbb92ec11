import {
	digestOf,
	formatFor,
	formatVersion,
	jobIdFor,
	type JobRecord,
	lineFor,
	type ResultRecord,
	type TickRecord,
} from '../format/records.js';
import type {Lease} from '../store/lease.js';
import type {WorkerContext} from './worker-context.js';

/*
A tick only queues a job, and the Work's `key` has to be asked for that. If it cannot be, the job is queued all the
same, and its record names its `schedule`. The worker that takes such a job asks again, so that it is the job that
fails, where it can be seen and retried.
*/

export const isTick = (record: JobRecord | TickRecord): record is TickRecord =>
	'schedule' in record && !('id' in record);

export const lacksOrderKey = (record: JobRecord): boolean => 'schedule' in record;

/** Throws what the `key` throws. */
function withOrderKey(
	{format, key, event, id, maxBytes, input, wait}: JobRecord,
	{works, codec}: WorkerContext,
): JobRecord {
	const {key: orderKey, perKey} = works.orderKeyFor(event, codec.decode(input));
	return {format, key, event, id, line: lineFor(undefined, orderKey), perKey, maxBytes, input, wait};
}

function withOrderKeyIfKnown(record: JobRecord, worker: WorkerContext): JobRecord {
	try {
		return worker.works.find(record) === undefined ? record : withOrderKey(record, worker);
	} catch {
		return record;
	}
}

/** Gives what the tick is to complete with, or nothing if it is lost. */
export async function queueJobOfTick(
	{event, schedule, maxBytes, input}: TickRecord,
	tick: Lease,
	worker: WorkerContext,
): Promise<ResultRecord | undefined> {
	const {store, queue, codec} = worker;
	const id = `${schedule}/${new Date(store.ticks.timeOf(tick)).toISOString()}`;
	const key = digestOf(queue, tick.jobId);
	const unkeyed = {format: formatFor([input]), key, event, id, schedule, maxBytes, input, wait: false} as const;
	const job = {jobId: jobIdFor(event, id), record: withOrderKeyIfKnown(unkeyed, worker), priority: 0};
	const result = {format: formatVersion, key, output: codec.encode('result', {id}, Infinity)};
	return (await store.ticks.queueJob(tick, {format: formatVersion, result}, job)) ? result : undefined;
}

/** Puts a job that lacks its order key in that key's line, or throws what the `key` throws. */
export async function requeueWithOrderKey(record: JobRecord, lease: Lease, worker: WorkerContext): Promise<void> {
	await worker.store.ticks.requeue(lease, withOrderKey(record, worker));
}
