import {fields} from '../../queue/format/records.js';
import type {Cancelled, Left} from '../../queue/store/producer-store.js';
import {type Program, rows} from '../database.js';
import type {Dialect} from '../dialect.js';
import {readChildrenElsewhere} from './children.js';
import {deleteJob} from './deleting.js';
import type {Address, Effects} from './effects.js';
import {finishAs} from './ending.js';
import {type FoundJob, isOpen, lockAt, lockJob} from './finding.js';
import type {Hold} from './holding.js';
import {readUnread} from './mail.js';
import {abandoned, type JobRow, reasonField} from './tables.js';

// Each of these rules runs within a transaction.

export type Cancel = {
	/** By this a repeat knows its own work. */
	readonly mark: string;
	/** What a job that has not started fails with. */
	readonly failure: string;
};

/** A job that has started needs a worker to be undone, for which it waits neither for its time nor for its key. */
function* abort(sql: Dialect, effects: Effects, job: JobRow, mark: string): Program<void> {
	const wakes = job.state === 'delayed' || job.state === 'blocked';
	yield* rows(
		`update ${sql.jobs}
		set cancel_mark = $2 ${wakes ? `, state = 'waiting', ready_at = ${sql.now}, held_back_at = null` : ''} where id = $1`,
		job.id,
		mark,
	);
	if (wakes) {
		effects.readyQueues.add(job.queue);
		effects.reviewLane(job);
	}
}

/** Whether it is aborted, and no worker is there to pass that on. The children of its undos are not to be aborted. */
function* isAbandoned(sql: Dialect, job: number): Program<boolean> {
	const found = yield* rows(
		`select id from ${sql.jobs}
		where id = $1 and cancel_mark is not null and finished_at is null and coalesce(lease_until < ${sql.now}, true)
			and not exists (select 1 from ${sql.fields} where job = $1 and name = '${fields.rollback}')`,
		job,
	);
	return found.length > 0;
}

/** Goes on down through the children that have no worker either. Each link is followed once, so a circle ends. */
function* leaveOwnChildren(sql: Dialect, effects: Effects, parent: number): Program<void> {
	const links = yield* rows<{job: number; caller: string}>(
		`select job, caller from ${sql.callers} where parent = $1 order by job`,
		parent,
	);
	for (const {job, caller} of links) {
		const child = yield* lockJob(sql, job);
		yield* rows(`update ${sql.callers} set parent = null where job = $1 and caller = $2`, job, caller);
		if (child !== undefined) {
			yield* leave(sql, effects, child, caller);
		}
	}
}

function* passAbortOn(sql: Dialect, effects: Effects, job: number): Program<void> {
	if (yield* isAbandoned(sql, job)) {
		yield* leaveOwnChildren(sql, effects, job);
	}
}

/** Gives whether the caller was in. */
function* countOut(sql: Dialect, job: JobRow, caller: string): Program<boolean> {
	const [known] = yield* rows<{has_left: 0 | 1}>(
		`select has_left from ${sql.callers} where job = $1 and caller = $2`,
		job.id,
		caller,
	);
	if (known === undefined ? job.job_key !== caller : known.has_left) {
		return false;
	}

	yield* sql.together(
		{
			noted: `
				insert into ${sql.callers} (job, caller, has_left) values ($1, $2, true)
				on conflict (job, caller) do update set has_left = true`,
		},
		`update ${sql.jobs} set callers = callers - 1 where id = $1`,
		job.id,
		caller,
	);
	return true;
}

function* leave(sql: Dialect, effects: Effects, job: FoundJob, caller: string): Program<Left> {
	const isLast = isOpen(job) && (yield* countOut(sql, job, caller)) && job.callers <= 1;
	if (isLast && job.starts === 0) {
		const unread = yield* readUnread(sql, job);
		yield* deleteJob(sql, job.id);
		effects.reviewLane(job);
		effects.ended.push(job);
		return {isTooLate: false, unread};
	}

	if (isLast) {
		yield* abort(sql, effects, job, job.cancel_mark ?? abandoned);
	}

	yield* passAbortOn(sql, effects, job.id);
	return {isTooLate: job.job_key === caller && (job.starts > 0 || job.finished_at === null), unread: []};
}

/** Counts a caller out, once. The last one removes a job that has not started, and aborts one that has. */
export function* leaveJob(sql: Dialect, effects: Effects, address: Address, caller: string): Program<Left> {
	const job = yield* lockAt(sql, address);
	return job === undefined ? {isTooLate: false, unread: []} : yield* leave(sql, effects, job, caller);
}

/** Withdraws a job's steps from their children on any queue, if it is held or abandoned. */
export function* leaveChildren(sql: Dialect, effects: Effects, {job, token}: Hold): Program<void> {
	if ((yield* lockJob(sql, job))?.token !== token && !(yield* isAbandoned(sql, job))) {
		return;
	}

	yield* leaveOwnChildren(sql, effects, job);
	for (const {location, jobId, caller} of yield* readChildrenElsewhere(sql, job)) {
		yield* leaveJob(sql, effects, {queue: location, job_id: jobId}, caller);
	}
}

/** Gives nothing if there is no job to cancel. */
export function* cancelJob(
	sql: Dialect,
	effects: Effects,
	address: Address,
	{mark, failure}: Cancel,
	mayHaveRun: boolean,
): Program<Cancelled | undefined> {
	const job = yield* lockAt(sql, address);
	if (job?.cancel_mark === mark) {
		effects.reviewLane(job);
		return {unread: job.starts === 0 ? yield* readUnread(sql, job) : []};
	}

	if (mayHaveRun && (yield* hasCancelledEarlier(sql, address, mark))) {
		return {unread: []};
	}

	if (job === undefined || !isOpen(job)) {
		return undefined;
	}

	if (job.starts > 0) {
		yield* abort(sql, effects, job, mark);
		yield* passAbortOn(sql, effects, job.id);
		return {unread: []};
	}

	yield* sql.together(
		{
			stored: `
				insert into ${sql.fields} (job, name, value)
				values ($1, '${fields.failure}', $3), ($1, '${reasonField}', 'The job was cancelled')`,
		},
		`update ${sql.jobs} set cancel_mark = $2, ${finishAs(sql, "'failed'")} where id = $1`,
		job.id,
		mark,
		failure,
	);
	effects.reviewLane(job);
	effects.ended.push(job);
	return {unread: yield* readUnread(sql, job)};
}

function* hasCancelledEarlier(sql: Dialect, {queue, job_id}: Address, mark: string): Program<boolean> {
	const found = yield* rows(
		`select id from ${sql.jobs} where id_status <> 'current' and queue = $1 and job_id = $2 and cancel_mark = $3`,
		queue,
		job_id,
		mark,
	);
	return found.length > 0;
}
