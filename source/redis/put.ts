import type {JobRecord} from '../queue/format/records.js';
import {defaultKeep} from '../queue/options.js';
import type {Collect, NewJob} from '../queue/store/jobs.js';
import {keepFailed, leastKeep} from '../queue/store/keeping.js';
import {queuePriority} from './priority.js';

export const leastStoredSeconds = leastKeep / 1000;

/** BullMQ's options for when a finished job goes. */
export function removalFor(keep: number): {removeOnComplete: {age: number}; removeOnFail: {age: number}} {
	return {
		removeOnComplete: {age: Math.max(Math.ceil(keep / 1000), leastStoredSeconds)},
		removeOnFail: {age: keepFailed / 1000},
	};
}

/** What the Lua knows as `terms`: what holds for all the jobs of one command. */
function termsFor(keep: number | undefined): object {
	return {now: Date.now(), keep, keepFailed, defaultKeep, leastStoredSeconds};
}

/** The `spareHead` stands in for the start of the record, up to its `id`, if the job takes its spare id. */
function outlineOfCollect({spare, ...terms}: Collect, {format, key, event, maxBytes}: JobRecord): object {
	const spareHead = JSON.stringify({format, key, event, id: spare.id}).slice(0, -1);
	return {...terms, maxBytes, spareJobId: spare.jobId, spareHead};
}

/** What the Lua knows as `new`: what it needs of a job, so that it never parses a record. */
function outlineOf({jobId, record, priority, dueAt, collect}: NewJob): object {
	return {
		jobId,
		key: record.key,
		// Redis's JSON parser refuses half of a surrogate pair.
		name: record.event.replaceAll(/\p{Surrogate}/gu, '\uFFFD'),
		priority: queuePriority(priority),
		dueAt,
		line: record.line,
		perKey: record.perKey,
		collect: collect && outlineOfCollect(collect, record),
		ancestors: record.ancestors,
	};
}

/** What the script `add` reads. */
export function addArguments(job: NewJob, keep: number, ticket: string): string[] {
	const request = {ticket, terms: termsFor(keep), job: outlineOf(job), waits: job.record.wait !== false};
	return [JSON.stringify(request), JSON.stringify(job.record)];
}

/**
What the Lua function `put` reads.

@param keep Left out for another service's queue, which knows its own.
*/
export function putArguments(jobs: readonly NewJob[], keep?: number): string[] {
	return [termsFor(keep), ...jobs.flatMap(job => [outlineOf(job), job.record])].map(part => JSON.stringify(part));
}
