import type {JobRecord} from '../../queue/format/records.js';
import {leastKeep} from '../../queue/store/keeping.js';
import {type Program, rows} from '../database.js';
import type {Dialect} from '../dialect.js';
import type {Address, Effects} from './effects.js';
import {isCurrentAt, listOfAddresses, readRecord} from './finding.js';
import {firstInLaneOf, stateWhenFree} from './lines.js';
import {type JobRow, urgent} from './tables.js';

/*
A new job takes the id of a cancelled one at once, so that whatever looks for that id finds the new job. It is held back
until the undos of the cancelled job have ended, and any step of it that lingers on a worker.
*/

const reviewSize = 100;

/** A condition on `earlier`: that it has given up the id which `alias` names. */
const hasGivenUpIdOf = (alias: string): string =>
	`earlier.id_status <> 'current' and earlier.queue = ${alias}.queue and earlier.job_id = ${alias}.job_id`;

/** What `held_back_at` would be for a job that came now under the id which `alias` names. */
export const holdBackFor = (sql: Dialect, alias: string): string =>
	`(select min(case when earlier.state = 'waiting' or earlier.lease_until < ${sql.now} then 0 else ${sql.now} end)
		from ${sql.jobs} earlier
		where ${hasGivenUpIdOf(alias)}
			and (earlier.id_status = 'replaced' and earlier.finished_at is null or earlier.lingers_until is not null))`;

/** The same for the job `j`, which waits for its own lingering step too if it was retried. */
export const holdBackOfJob = (sql: Dialect): string =>
	`coalesce(${holdBackFor(sql, 'j')}, case when j.lingers_until is not null then ${sql.now} end)`;

/** The id of an earlier job that needs a worker, and holds back the job which `alias` names. */
export const earlierToTake = (sql: Dialect, alias: string): string =>
	`(select min(earlier.id) from ${sql.jobs} earlier where ${hasGivenUpIdOf(alias)} and earlier.state = 'waiting')`;

/**
Frees the id of a cancelled job. Its row stays for a while after its end, to tell its callers what became of it. Until
then another job may wait for it, so it goes to the front of the queue.
*/
export function* setAside(sql: Dialect, effects: Effects, job: JobRow): Program<void> {
	yield* rows(
		`update ${sql.jobs}
		set id_status = 'replaced', urgency = ${urgent},
			expires_at = case when finished_at is not null then ${sql.now} + ${leastKeep} end
		where id = $1`,
		job.id,
	);
	effects.ended.push(job);
}

export function* stopAwaitingEarlier(sql: Dialect, {queue, job_id}: Address): Program<void> {
	yield* rows(
		`update ${sql.jobs} set id_status = 'overtaken', lingers_until = null
		where id_status <> 'current' and queue = $1 and job_id = $2`,
		queue,
		job_id,
	);
}

/** Lets the jobs of these ids go on, if they wait for no earlier one any more. Anyone may do this at any time. */
export function* releaseHeldBack(sql: Dialect, effects: Effects, addresses: readonly Address[]): Program<void> {
	if (addresses.length === 0) {
		return;
	}

	const released = yield* sql.together<Pick<JobRow, 'queue' | 'line' | 'lane'>>(
		{
			addresses: listOfAddresses(addresses),
			'free(job)': `
				select j.id from addresses a join ${sql.jobs} j on ${isCurrentAt('a')}
				where j.held_back_at is not null and ${holdBackOfJob(sql)} is null
				order by j.id ${sql.lock('no key update', 'j')}`,
		},
		`update ${sql.jobs}
		set held_back_at = null, state = case when line is null then ${stateWhenFree(sql)} else state end,
			ready_at = ${sql.greatest}(ready_at, ${sql.now})
		where id in (select job from free) returning queue, line, lane`,
	);
	for (const job of released) {
		effects.readyQueues.add(job.queue);
		effects.reviewLane(job);
	}
}

/** Lets a job go on beside the earlier ones of its id. It takes their key too, unless another job stands between. */
function* overtake(sql: Dialect, job: JobRow): Program<void> {
	yield* stopAwaitingEarlier(sql, job);
	yield* rows(`update ${sql.jobs} set lingers_until = null where id = $1`, job.id);
	yield* rows(
		`update ${sql.jobs} set has_key = false, line = null
		where id in (
			select earlier.id from ${sql.jobs} j join ${sql.jobs} earlier on ${hasGivenUpIdOf('j')}
			where j.id = $1 and earlier.line = j.line and earlier.lane = j.lane and j.id = ${firstInLaneOf(sql, 'j')}
		)`,
		job.id,
	);
}

type HeldBack = JobRow & {readonly hold_back: number | null};

/** Some of the held-back jobs that are free or overdue, or whose time has to start or stop running. */
export function findHeldBackToReview(sql: Dialect, queue: string, patience: number, lock = ''): Program<HeldBack[]> {
	const holdBack = holdBackOfJob(sql);
	return rows<HeldBack>(
		`select j.*, ${holdBack} as hold_back from ${sql.jobs} j
		where j.held_back_at is not null and j.queue = $1
			and coalesce(case when ${holdBack} = 0 then j.held_back_at > 0
				when ${holdBack} > 0 then j.held_back_at <= ${sql.now} - $2 end, true)
		order by j.id limit ${reviewSize} ${lock}`,
		queue,
		patience,
	);
}

/** Gives the records of the jobs that it lets go on because they have waited for too long. */
export function* reviewHeldBack(sql: Dialect, effects: Effects, queue: string, patience: number): Program<JobRecord[]> {
	const overdue: JobRecord[] = [];
	for (const job of yield* findHeldBackToReview(sql, queue, patience, sql.lock('no key update', 'j', 'skip locked'))) {
		if (job.hold_back === null) {
			effects.reusedIds.push(job);
		} else if (job.hold_back === 0 || job.held_back_at === 0) {
			yield* rows(`update ${sql.jobs} set held_back_at = $2 where id = $1`, job.id, job.hold_back);
		} else {
			yield* overtake(sql, job);
			effects.reusedIds.push(job);
			overdue.push(JSON.parse(yield* readRecord(sql, job.id)) as JobRecord);
		}
	}

	return overdue;
}

export function* beginLingering(sql: Dialect, job: number, lockDuration: number): Program<void> {
	yield* rows(`update ${sql.jobs} set lingers_until = ${sql.now} + $2 where id = $1`, job, lockDuration);
}

/** It changes nothing until a quarter of the time has passed. */
export function* renewLingering(sql: Dialect, job: number, lockDuration: number): Program<void> {
	yield* rows(
		`update ${sql.jobs} set lingers_until = ${sql.now} + $2 where id = $1 and lingers_until < ${sql.now} + $2 * 3 / 4`,
		job,
		lockDuration,
	);
}

export function* endLingering(sql: Dialect, effects: Effects, job: number): Program<void> {
	effects.reusedIds.push(
		...(yield* rows<Address>(`update ${sql.jobs} set lingers_until = null where id = $1 returning queue, job_id`, job)),
	);
}
