import type {NewJob} from '../queue/store.js';
import {queuePriority} from './priority.js';

export const defaultKeep = 3_600_000;
export const keepFailed = 7 * 24 * 3_600_000;

/** However short `keep` is, a result stays in Redis for long enough that a caller who is reconnecting still finds it. */
const leastStoredSeconds = 60;

/** BullMQ's options for when a finished job goes. */
export function removalFor(keep: number): {removeOnComplete: {age: number}; removeOnFail: {age: number}} {
	return {
		removeOnComplete: {age: Math.max(Math.ceil(keep / 1000), leastStoredSeconds)},
		removeOnFail: {age: keepFailed / 1000},
	};
}

/**
What the Lua function `put` reads.

@param keep Left out for another service's queue, which knows its own.
*/
export function putArguments(jobs: readonly NewJob[], keep?: number): Array<string | number> {
	return [
		Date.now(),
		keep ?? '',
		keepFailed,
		defaultKeep,
		leastStoredSeconds,
		...jobs.flatMap(({jobId, record, priority, delay = 0}) => [
			jobId,
			record.key,
			record.event,
			JSON.stringify(record),
			queuePriority(priority),
			delay,
			record.line ?? '',
			record.ancestors?.join(' ') ?? '',
		]),
	];
}
