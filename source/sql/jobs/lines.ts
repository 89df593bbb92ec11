import {type Program, rows} from '../database.js';
import {type Dialect, list, noRowIn} from '../dialect.js';
import type {Effects, Lane} from './effects.js';
import type {JobRow} from './tables.js';

/*
The jobs of one order key stand in a line. One of them has the key, and the others are `blocked`. The children of a job
that has their key stand in an inner lane of that line, whose name is that of their parent's lane, its `id` and a slash.
A lane's key is given out only while all the lanes within it are empty.
*/

const sweepSize = 1000;

/** A condition on `other`: that it is in the lane which `alias` names, or in one within that. */
export const isWithinLaneOf = (alias: string): string =>
	`other.queue = ${alias}.queue and other.line = ${alias}.line
		and other.lane >= ${alias}.lane and other.lane < ${alias}.lane || '~'`;

/** The condition that no job has the key in the lane which `alias` names, or within it. */
export const isKeyFree = (sql: Dialect, alias: string): string =>
	noRowIn(`${sql.jobs} other where other.has_key and ${isWithinLaneOf(alias)}`);

/** The id of the next to get the key in the lane which `alias` names. */
export const firstInLaneOf = (sql: Dialect, alias: string): string =>
	`(select other.id from ${sql.jobs} other
		where other.state = 'blocked' and other.queue = ${alias}.queue and other.line = ${alias}.line
			and other.lane = ${alias}.lane
		order by coalesce(other.place, other.id) limit 1)`;

/** The state of a job that waits for no other any more. */
export const stateWhenFree = (sql: Dialect): string =>
	`case when ready_at > ${sql.now} then 'delayed' else 'waiting' end`;

/** The inner lane of the nearest of these ancestors that is in the line, or else the outermost. */
export function laneUnder(line: string | null | undefined, ancestors: readonly JobRow[]): string {
	const holder = ancestors.find(ancestor => ancestor.line !== null && ancestor.line === line);
	return holder === undefined ? '' : `${holder.lane}${holder.id}/`;
}

export function* takeLastPlace(sql: Dialect): Program<number> {
	const [next] = yield* rows<{place: number}>(sql.nextPlace);
	return next!.place;
}

/** A job that was queued or retried by itself must not wait behind a job that has come to wait for it. */
export function* moveUnder(sql: Dialect, effects: Effects, job: JobRow, ancestors: readonly JobRow[]): Program<void> {
	const lane = laneUnder(job.line, ancestors);
	if (job.state === 'blocked' && !job.lane.startsWith(lane)) {
		const place = yield* takeLastPlace(sql);
		yield* rows(`update ${sql.jobs} set lane = $2, place = $3 where id = $1`, job.id, lane, place);
		effects.reviewLane(job);
		effects.reviewLane({...job, lane});
	}
}

/**
Gives the key to the first of each lane, if it is free. Nothing records that a key was given up, so anyone may do this at
any time. Of two who see different jobs as the first, the unique index turns one away.
*/
export function* advanceLanes(sql: Dialect, effects: Effects, lanes: readonly Lane[]): Program<void> {
	if (lanes.length === 0) {
		return;
	}

	const innerBlocked = `${sql.jobs} other where other.state = 'blocked' and other.queue = l.queue and other.line = l.line
		and other.lane > l.lane and other.lane < l.lane || '~'`;
	const advanced = yield* sql.together<{queue: string}>(
		{
			lanes: list({queue: 'text', line: 'text', lane: 'text'}, lanes),
			'firsts(job, lane)': `
				select ${firstInLaneOf(sql, 'l')} as job, l.lane from lanes l
				where ${isKeyFree(sql, 'l')} and ${noRowIn(innerBlocked)}`,
			'chosen(job)': `
				select j.id from firsts join ${sql.jobs} j on j.id = firsts.job
				where j.state = 'blocked' and j.lane = firsts.lane and j.held_back_at is null
				order by j.id ${sql.lock('no key update', 'j')}`,
		},
		`update ${sql.jobs}
		set has_key = true, state = ${stateWhenFree(sql)}, ready_at = ${sql.greatest}(ready_at, ${sql.now})
		where id in (select job from chosen) returning queue`,
	);
	for (const {queue} of advanced) {
		effects.readyQueues.add(queue);
	}
}

/** Looks at some of the lanes that jobs wait in, from the start if there is none after this, and gives the last. */
export function* sweepLanes(
	sql: Dialect,
	effects: Effects,
	queue: string,
	after: Lane | undefined,
): Program<Lane | undefined> {
	const found = yield* rows<Lane & {is_free: 0 | 1}>(
		`select l.queue, l.line, l.lane, ${isKeyFree(sql, 'l')} as is_free
		from (
			select distinct queue, line, lane from (
				select queue, line, lane from ${sql.jobs}
				where state = 'blocked' and queue = $1 and (line, lane) > ($2, $3)
				order by line, lane limit ${sweepSize}
			) blocked
		) l order by l.line, l.lane`,
		queue,
		after?.line ?? '',
		after?.lane ?? '',
	);
	for (const lane of found.filter(({is_free}) => is_free)) {
		effects.reviewLane(lane);
	}

	const last = found.at(-1);
	if (last === undefined && after !== undefined) {
		return yield* sweepLanes(sql, effects, queue, undefined);
	}

	return last;
}
