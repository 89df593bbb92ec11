import {type Program, rows} from '../database.js';
import {type Dialect, list, noRowIn} from '../dialect.js';
import type {Effects, Lane} from './effects.js';
import type {JobRow} from './tables.js';

/*
The jobs of one order key stand in a line. One of them has the key, or with a `perKey` several, and the others are `blocked`. The children of a job
that has their key stand in an inner lane of that line, whose name is that of their parent's lane, its `id` and a slash.
A parent that has ended keeps its share of the key until the lane within it is empty.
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

/** What follows `from` to give the jobs `holder` that have the key in the lane `l`. */
const holdersOfLane = (sql: Dialect, alias = 'holder'): string =>
	`${sql.jobs} ${alias} where ${alias}.has_key and ${alias}.queue = l.queue and ${alias}.line = l.line and ${alias}.lane = l.lane`;

/** What follows `from` to give the jobs `other` that are within the lane `l`, and meet a condition. */
const innerJobs = (sql: Dialect, condition: string): string =>
	`${sql.jobs} other where ${condition} and other.queue = l.queue and other.line = l.line
		and other.lane > l.lane and other.lane < l.lane || '~'`;

/** How many more may have the key of the lane `l`, if the job `f` is to be the first of them. */
function roomInLane(sql: Dialect): string {
	const isEmpty = `${isKeyFree(sql, 'l')} and ${noRowIn(innerJobs(sql, "other.state = 'blocked'"))}`;
	const isOrphan = noRowIn(`${holdersOfLane(sql)} and other.lane like l.lane || holder.id || '/%'`);
	return `case when ${isEmpty} then f.per_key when f.per_key = 1 then 0 else (
		select case when min(per_key) < f.per_key then min(per_key) else f.per_key end - count(distinct share) from (
			select holder.lane || holder.id || '/' as share, holder.per_key from ${holdersOfLane(sql)}
			union all select other.lane, other.per_key from ${innerJobs(sql, 'other.has_key')} and ${isOrphan}
			union all select other.lane, other.per_key from ${innerJobs(sql, "other.state = 'blocked'")} and ${isOrphan}
		) shares
	) end`;
}

/** The lowest seat that nobody has in the lane `l`. */
const freeSeat = (sql: Dialect): string =>
	`case when ${noRowIn(`${holdersOfLane(sql)} and holder.seat = 0`)} then 0 else (
		select min(below.seat) + 1 from ${holdersOfLane(sql, 'below')}
			and ${noRowIn(`${holdersOfLane(sql)} and holder.seat = below.seat + 1`)}
	) end`;

/** Gives the key to the first of each lane that has room. Gives the lanes that had room for more. */
function* advanceFirsts(sql: Dialect, effects: Effects, lanes: readonly Lane[]): Program<Lane[]> {
	const found = yield* sql.together<Lane & {room: number}>(
		{
			lanes: list({queue: 'text', line: 'text', lane: 'text'}, lanes),
			'firsts(job, queue, line, lane, room, free_seat)': `
				select f.id, l.queue, l.line, l.lane, ${roomInLane(sql)} as room, ${freeSeat(sql)} as free_seat
				from (select lanes.*, ${firstInLaneOf(sql, 'lanes')} as job from lanes) l
				join ${sql.jobs} f on f.id = l.job where f.held_back_at is null`,
			'chosen(job, free_seat)': `
				select j.id, firsts.free_seat from firsts join ${sql.jobs} j on j.id = firsts.job
				where firsts.room > 0 and j.state = 'blocked' and j.lane = firsts.lane and j.held_back_at is null
				order by j.id ${sql.lock('no key update', 'j')}`,
			advanced: `
				update ${sql.jobs} set has_key = true, seat = chosen.free_seat, state = ${stateWhenFree(sql)},
					ready_at = ${sql.greatest}(ready_at, ${sql.now})
				from chosen where id = chosen.job`,
		},
		'select queue, line, lane, room from firsts where room > 0',
	);
	for (const {queue} of found) {
		effects.readyQueues.add(queue);
	}

	return found.filter(({room}) => room > 1);
}

/**
Gives the key to the first jobs of each lane, as far as it is free. Nothing records that a key was given up, so anyone may
do this at any time. Of two who give one seat to different jobs, the unique index turns one away.
*/
export function* advanceLanes(sql: Dialect, effects: Effects, lanes: readonly Lane[]): Program<void> {
	for (let open = lanes; open.length > 0;) {
		open = yield* advanceFirsts(sql, effects, open);
	}
}

/** Looks at some of the lanes that jobs wait in, from the start if there is none after this, and gives the last. */
export function* sweepLanes(
	sql: Dialect,
	effects: Effects,
	queue: string,
	after: Lane | undefined,
): Program<Lane | undefined> {
	const found = yield* rows<Lane & {room: number | null}>(
		`select l.queue, l.line, l.lane,
			(select ${roomInLane(sql)} from ${sql.jobs} f where f.id = ${firstInLaneOf(sql, 'l')}) as room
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
	for (const lane of found.filter(({room}) => (room ?? 0) > 0)) {
		effects.reviewLane(lane);
	}

	const last = found.at(-1);
	if (last === undefined && after !== undefined) {
		return yield* sweepLanes(sql, effects, queue, undefined);
	}

	return last;
}
