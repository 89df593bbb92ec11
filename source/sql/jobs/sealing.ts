import {digestOf, fields} from '../../queue/format/records.js';
import type {LeaseStatus} from '../../queue/store/lease.js';
import {type Program, rows} from '../database.js';
import {type Dialect, list} from '../dialect.js';
import {type Addition, addJobs, arePlain} from './adding.js';
import type {Effects} from './effects.js';
import {heldJobs, type Hold, listOfHolds, lockHeld, rowsFor, statusOf} from './holding.js';
import {findUsedId, type Inserted, insertionOf, noteInserted, outlinesOf} from './inserting.js';
import type {JobRow} from './tables.js';

/** The prefix of the fields that tell on which other queues a sealed job has queued its subscribers. */
export const queuedField = 'chainbus:queued:';

export type Sealing = {readonly hold: Hold; readonly seal: string; readonly additions: readonly Addition[]};

/** `blocked` has the ids that other jobs have. */
export type SealOutcome = {readonly status: LeaseStatus; readonly blocked: readonly string[]};

/**
Seals jobs and queues what follows from them, with no transaction, if every id is free. Gives for each job whether that
is done, and leaves the others to `sealJobs`.
*/
export function* sealIfAllNew(sql: Dialect, effects: Effects, sealings: readonly Sealing[]): Program<boolean[]> {
	const insertions = sealings.flatMap(({additions}, source) => additions.map(addition => ({...addition, source})));
	if (!arePlain(insertions)) {
		return sealings.map(() => false);
	}

	const found = yield* sql.together<{nth: number} & (Inserted | Record<keyof Inserted, null>)>(
		{
			holds: listOfHolds(sealings.map(({hold}) => hold)),
			seals: list(
				{nth: 'bigint', seal: 'text'},
				sealings.map(({seal}, nth) => ({nth, seal})),
			),
			...outlinesOf(insertions),
			'used(nth)': findUsedId(sql),
			'held(nth, job)': `
				select h.nth, j.id from ${heldJobs(sql)}
				where j.cancel_mark is null and not j.is_sealed and not exists (select 1 from used)
				order by j.id ${sql.lock('no key update', 'j')}`,
			closed: `update ${sql.jobs} set is_sealed = true where id in (select job from held)`,
			stored: `
				insert into ${sql.fields} (job, name, value)
				select held.job, '${fields.sealed}', s.seal from seals s join held on held.nth = s.nth`,
			...insertionOf(sql, insertions, 'o.source in (select nth from held)'),
		},
		`select held.nth, i.* from held left join outlines o on o.source = held.nth
		left join inserted i on i.queue = o.queue and i.job_id = o.job_id`,
	);
	noteInserted(
		effects,
		found.filter(row => row.id !== null),
	);
	return rowsFor(sealings, found).map(row => row !== undefined);
}

/** Within a transaction. A later abort finds a sealed job closed, and a repeat queues nothing. */
export function* sealJobs(sql: Dialect, effects: Effects, sealings: readonly Sealing[]): Program<SealOutcome[]> {
	const held = yield* sql.together<Pick<JobRow, 'cancel_mark' | 'is_sealed'> & {nth: number}>(
		{holds: listOfHolds(sealings.map(({hold}) => hold))},
		`select h.nth, j.cancel_mark, j.is_sealed from ${heldJobs(sql)} order by j.id ${sql.lock('no key update', 'j')}`,
	);
	const jobs = rowsFor(sealings, held);
	const open = sealings.filter((sealing, nth) => statusOf(jobs[nth]) === 'held' && !jobs[nth]!.is_sealed);
	yield* sql.together(
		{
			seals: list(
				{job: 'bigint', seal: 'text'},
				open.map(({hold, seal}) => ({job: hold.job, seal})),
			),
			stored: `insert into ${sql.fields} (job, name, value) select job, '${fields.sealed}', seal from seals`,
		},
		`update ${sql.jobs} set is_sealed = true where id in (select job from seals)`,
	);
	const additions = open.flatMap(sealing => sealing.additions);
	const added = yield* addJobs(sql, effects, additions);
	const blocked = new Set(additions.filter((addition, nth) => added[nth]!.isBlocked));
	return sealings.map((sealing, nth) => ({
		status: statusOf(jobs[nth]),
		blocked: sealing.additions.filter(addition => blocked.has(addition)).map(({job}) => job.jobId),
	}));
}

/**
Within a transaction, queues a sealed job's subscribers on one other queue, and gives the blocked ids. The note of that
stays with the sealed job, as they may be run and forgotten before a repeat comes.
*/
export function* queueElsewhere(
	sql: Dialect,
	effects: Effects,
	hold: Hold,
	queue: string,
	additions: readonly Addition[],
): Program<string[]> {
	if ((yield* lockHeld(sql, hold)) === undefined) {
		return [];
	}

	const noted = yield* rows(
		`insert into ${sql.fields} (job, name, value) values ($1, $2, '1') on conflict do nothing returning job`,
		hold.job,
		queuedField + digestOf(queue),
	);
	const added = noted.length === 0 ? [] : yield* addJobs(sql, effects, additions);
	return additions.filter((addition, nth) => added[nth]?.isBlocked).map(({job}) => job.jobId);
}
