import {fields} from '../../queue/format/records.js';
import {type Program, rows} from '../database.js';
import {type Dialect, list} from '../dialect.js';
import {deleteJob} from './deleting.js';
import type {Effects} from './effects.js';
import {type FoundJob, lockJob} from './finding.js';
import {takeLastPlace} from './lines.js';
import type {Round} from './results.js';
import {holdBackOfJob, setAside} from './reused-ids.js';
import {queuedField} from './sealing.js';

// What can be done with a finished job, within a transaction. It is the ending that the caller saw, and never a later one.

const progress = [fields.step, fields.committed, fields.wait, fields.received, fields.sealed, queuedField];

function* lockRound(sql: Dialect, {id, retries}: Round): Program<FoundJob | undefined> {
	const job = yield* lockJob(sql, id);
	return job?.retries === retries && job.id_status === 'current' ? job : undefined;
}

/** Drops what a retry does not take along, and gives whether the job starts afresh, as something was undone. */
function* forgetRound(sql: Dialect, job: number): Program<boolean> {
	const all = yield* rows<{name: string}>(`select name from ${sql.fields} where job = $1`, job);
	const isAfresh = all.some(({name}) => name === fields.rollback || name === fields.partlyUndone);
	const kept = [fields.failedUndo, fields.follower, ...(isAfresh ? [] : progress)];
	yield* sql.together(
		{
			dropped: list(
				{name: 'text'},
				all.filter(({name}) => !kept.some(prefix => name.startsWith(prefix))),
			),
			without_callers: `delete from ${sql.callers} where job = $1`,
			without_children: `update ${sql.callers} set parent = null where parent = $1`,
			without_read_mail: `delete from ${sql.messages} where job = $1 and body is null and $2`,
		},
		`delete from ${sql.fields} where job = $1 and name in (select name from dropped)`,
		job,
		isAfresh,
	);
	return isAfresh;
}

/** Queues a failed job again, at the end of its key's line. Gives false if that round is no longer there. */
export function* retryJob(sql: Dialect, effects: Effects, round: Round): Program<boolean> {
	const job = yield* lockRound(sql, round);
	if (job === undefined) {
		return false;
	}

	const isAfresh = yield* forgetRound(sql, job.id);
	const [earlier] = yield* rows<{hold_back: number | null}>(
		`select ${holdBackOfJob(sql)} as hold_back from ${sql.jobs} j where j.id = $1`,
		job.id,
	);
	yield* rows(
		`update ${sql.jobs}
		set state = $2, held_back_at = $3, place = $4, lane = '', ready_at = ${sql.now}, urgency = priority,
			retries = retries + 1, restarts = $5, is_sealed = $6, starts = ${sql.greatest}(starts, 1),
			callers = 1, is_awaited = false, cancel_mark = null, waits = null,
			started_at = null, finished_at = null, expires_at = null
		where id = $1`,
		job.id,
		job.line === null && earlier!.hold_back === null ? 'waiting' : 'blocked',
		earlier!.hold_back,
		yield* takeLastPlace(sql),
		job.restarts + Number(isAfresh),
		job.is_sealed === 1 && !isAfresh,
	);
	effects.readyQueues.add(job.queue);
	effects.reviewLane({...job, lane: ''});
	if (earlier!.hold_back !== null) {
		effects.reusedIds.push(job);
	}

	return true;
}

/** A job is only set aside if a step of it lingers, or if it was cancelled, as its callers may have yet to hear of that. */
export function* removeJob(sql: Dialect, effects: Effects, round: Round): Program<void> {
	const job = yield* lockRound(sql, round);
	if (job?.cancel_mark === null && job.lingers_until === null) {
		yield* deleteJob(sql, job.id);
		effects.ended.push(job);
	} else if (job !== undefined) {
		yield* setAside(sql, effects, job);
	}
}
