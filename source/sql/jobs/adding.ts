import type {Accepted} from '../../queue/store/jobs.js';
import {type Program, rows} from '../database.js';
import type {Dialect} from '../dialect.js';
import {runsOfDistinct} from '../runs.js';
import {lockAncestors, noteChildren} from './children.js';
import {collectEvents} from './collecting.js';
import {deleteJob} from './deleting.js';
import type {Effects} from './effects.js';
import {type FoundJob, lockAllAt, nameOf, readRecord} from './finding.js';
import {
	type Addition,
	addressOf,
	findUsedId,
	type Inserted,
	type Insertion,
	insertionOf,
	noteInserted,
	outlinesOf,
} from './inserting.js';
import {laneUnder, moveUnder} from './lines.js';
import {isKept, noteHeard, readOutcomes, stateOf} from './results.js';
import {setAside, stopAwaitingEarlier} from './reused-ids.js';
import type {JobRow} from './tables.js';

export type {Addition} from './inserting.js';

/** It `isBlocked` if another job has its id. */
export type Added = Accepted & {readonly isBlocked: boolean};

const pending = (key: string, isBlocked = false): Added => ({
	state: {status: 'pending', key},
	joined: undefined,
	isBlocked,
});

const runsOf = (additions: readonly Addition[]): Addition[][] =>
	runsOfDistinct(additions, addition => [nameOf(addressOf(addition))]);

/** Whether these jobs need nothing but to be stored, if their ids turn out to be free. */
export const arePlain = (additions: readonly Addition[]): boolean =>
	additions.every(({job}) => job.record.ancestors === undefined && job.collect === undefined)
	&& runsOf(additions).length <= 1;

/** Adds plain jobs with no transaction. If any of their ids is in use it adds none, and gives nothing. */
export function* addIfAllNew(
	sql: Dialect,
	effects: Effects,
	additions: readonly Addition[],
): Program<Added[] | undefined> {
	if (additions.length === 0) {
		return [];
	}

	const inserted = yield* sql.together<Inserted>(
		{
			...outlinesOf(additions),
			'used(nth)': findUsedId(sql),
			...insertionOf(sql, additions, 'not exists (select 1 from used)'),
		},
		'select * from inserted',
	);
	noteInserted(effects, inserted);
	return inserted.length === 0 ? undefined : additions.map(({job}) => pending(job.record.key));
}

/** Adds jobs to any queues, in this order and within a transaction. It is safe to repeat. */
export function* addJobs(sql: Dialect, effects: Effects, additions: readonly Addition[]): Program<Added[]> {
	const own = additions.filter(({job}) => job.collect === undefined);
	const added = yield* addEach(sql, effects, own);
	if (own.length === additions.length) {
		return added;
	}

	const events = additions.filter(({job}) => job.collect !== undefined);
	yield* collectEvents(sql, effects, events, collectors => addEach(sql, effects, collectors));
	return additions.map(({job}) => (job.collect === undefined ? added.shift()! : pending(job.record.key)));
}

function* addEach(sql: Dialect, effects: Effects, additions: readonly Addition[]): Program<Added[]> {
	const ancestorsOf = yield* lockAncestors(sql, additions);
	const added: Added[] = [];
	for (const run of runsOf(additions)) {
		const known = new Map((yield* lockAllAt(sql, run.map(addressOf))).map(job => [nameOf(job), job]));
		const insertions: Insertion[] = [];
		for (const addition of run) {
			const {jobId, record} = addition.job;
			const job = known.get(nameOf(addressOf(addition)));
			if (job !== undefined && !(yield* vacate(sql, effects, job, addition))) {
				added.push(yield* join(sql, effects, job, addition, ancestorsOf(addition)));
				continue;
			}

			// A job that an undo of the earlier one awaits cannot wait for that undo.
			if (record.ancestors?.includes(jobId)) {
				yield* stopAwaitingEarlier(sql, addressOf(addition));
			}

			insertions.push({...addition, lane: laneUnder(record.line, ancestorsOf(addition))});
			added.push(pending(record.key));
		}

		if (insertions.length > 0) {
			const parts = {...outlinesOf(insertions), ...insertionOf(sql, insertions)};
			noteInserted(effects, yield* sql.together<Inserted>(parts, 'select * from inserted'));
		}

		yield* noteChildren(sql, run, ancestorsOf);
	}

	return added;
}

/** Makes room if the job that has the id was cancelled or is no longer kept, and gives whether it has. */
function* vacate(sql: Dialect, effects: Effects, job: FoundJob, addition: Addition): Program<boolean> {
	if (job.job_key === addition.job.record.key) {
		return false;
	}

	if (job.cancel_mark !== null) {
		yield* setAside(sql, effects, job);
		return true;
	}

	const isOldNews = addition.kind === 'news' && job.is_subscriber && job.finished_at !== null;
	if (isOldNews || !isKept(job, addition.keep ?? job.keep)) {
		yield* deleteJob(sql, job.id);
		return true;
	}

	return false;
}

/** For an addition that meets another job of its id, or its own after a lost reply. */
function* join(
	sql: Dialect,
	effects: Effects,
	job: FoundJob,
	{kind, job: {record}}: Addition,
	ancestors: readonly JobRow[],
): Program<Added> {
	const isAnother = job.job_key !== record.key;
	const added = pending(job.job_key, isAnother);
	if (!isAnother) {
		// The try that stored it may have had no aftermath.
		noteInserted(effects, [job]);
	}

	if (kind !== 'submission') {
		return added;
	}

	const waits = record.wait !== false;
	const joined = isAnother ? yield* readRecord(sql, job.id) : undefined;
	if (job.finished_at === null) {
		if (isAnother) {
			yield* countIn(sql, job, record.key, waits);
		}

		yield* moveUnder(sql, effects, job, ancestors);
	} else if (waits) {
		if (job.state === 'failed') {
			yield* noteHeard(sql, [job]);
		}

		return {...added, joined, state: stateOf((yield* readOutcomes(sql, [job]))[0])};
	}

	return {...added, joined};
}

/** Once, however often it is called. */
function* countIn(sql: Dialect, job: JobRow, caller: string, waits: boolean): Program<void> {
	const counted = yield* rows(
		`insert into ${sql.callers} (job, caller) values ($1, $2) on conflict do nothing returning job`,
		job.id,
		caller,
	);
	yield* rows(
		`update ${sql.jobs} set callers = callers + $2, is_awaited = is_awaited or $3 where id = $1`,
		job.id,
		counted.length,
		waits,
	);
}
