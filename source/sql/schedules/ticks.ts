import {generateId} from '../../common/ids.js';
import {nextTick} from '../../queue/cron/next-tick.js';
import type {JobRecord} from '../../queue/format/records.js';
import {readCron} from '../cron.js';
import {type Program, rows} from '../database.js';
import type {Dialect} from '../dialect.js';
import {addJobs} from '../jobs/adding.js';
import {deleteJobs} from '../jobs/deleting.js';
import type {Effects} from '../jobs/effects.js';
import {urgent} from '../jobs/tables.js';
import {unescapeText} from '../text.js';
import {type ScheduleRow, schedulesTable} from './tables.js';

/*
A tick is a delayed job that goes before all others, and that no listing shows as its record has no `id`. It counts only
while its schedule's row names it. So a tick that is taken twice, or after its schedule has changed, does nothing.
*/

/** For how long the row of an ended schedule stays. */
const afterlife = 86_400_000;

export type LockedSchedule = ScheduleRow & {readonly now: number};

const newTickId = (digest: string, time: number): string => `tick:${digest}:${time}:${generateId()}`;

export function readTickId(jobId: string): {readonly digest: string; readonly time: number} {
	const [, digest, time] = jobId.split(':');
	return {digest: digest!, time: Number(time)};
}

/** A condition on the schedule `s`: that the tick which it names has yet to end. */
export const hasTick = (sql: Dialect): string =>
	`exists (select 1 from ${sql.jobs} j
		where j.job_id = s.tick and j.queue = s.queue and j.id_status = 'current' and j.finished_at is null)`;

export function* lockSchedule(sql: Dialect, queue: string, digest: string): Program<LockedSchedule | undefined> {
	const [schedule] = yield* rows<LockedSchedule>(
		`select s.*, ${sql.now} as now from ${schedulesTable(sql)} s
		where queue = $1 and digest = $2 ${sql.lock('update', 's')}`,
		queue,
		digest,
	);
	return schedule;
}

/** It is a statement of its own, since one that has waited for the schedule's lock does not see the holder's tick. */
export function* lacksTick(sql: Dialect, {queue, digest}: ScheduleRow): Program<boolean> {
	const text = `select 1 from ${schedulesTable(sql)} s where queue = $1 and digest = $2 and ${hasTick(sql)}`;
	return (yield* rows(text, queue, digest)).length === 0;
}

/** A tick that a worker holds is left to that worker, who will find that it no longer counts. */
export function* dropTick(sql: Dialect, {queue, tick}: ScheduleRow): Program<void> {
	const selection = `select id from ${sql.jobs} j
		where job_id = $1 and queue = $2 and id_status = 'current' and state <> 'running' ${sql.lock('update', 'j')}`;
	yield* deleteJobs(sql, selection, tick, queue);
}

export function* endSchedule(sql: Dialect, {queue, digest}: ScheduleRow): Program<void> {
	yield* rows(
		`update ${schedulesTable(sql)} set tick = null, next_at = null, record = '{}', expires_at = ${sql.now} + ${afterlife}
		where queue = $1 and digest = $2`,
		queue,
		digest,
	);
}

/** Gives a schedule its following tick. No time ticks twice, even if the clock has been put back. */
export function* queueTick(sql: Dialect, effects: Effects, schedule: LockedSchedule): Program<void> {
	const {queue, digest, cron, timezone, now, latest_at} = schedule;
	const dueAt = nextTick(readCron, unescapeText(cron), unescapeText(timezone), Math.max(now, latest_at));
	if (dueAt === undefined) {
		return yield* endSchedule(sql, schedule);
	}

	const jobId = newTickId(digest, dueAt);
	const record = {...(JSON.parse(schedule.record) as JobRecord), key: jobId, wait: false as const};
	yield* addJobs(sql, effects, [{queue, job: {jobId, record, priority: urgent, dueAt}, keep: 0, kind: 'delivery'}]);
	yield* rows(
		`update ${schedulesTable(sql)} set tick = $3, next_at = $4, expires_at = null where queue = $1 and digest = $2`,
		queue,
		digest,
		jobId,
		dueAt,
	);
}
