import {createHash} from 'node:crypto';
import {deliveriesOf} from '../../queue/deliveries.js';
import {fields, type JobRecord, parseRecord} from '../../queue/format/records.js';
import type {OtherServices} from '../../queue/store/other-services.js';
import {type Program, rows} from '../database.js';
import type {Dialect} from '../dialect.js';
import {addJobs, type Addition} from '../jobs/adding.js';
import type {Effects} from '../jobs/effects.js';
import {readOtherServices} from '../services/service-store.js';
import {storedName} from '../text.js';
import type {OutboxRecord} from './table.js';

/** A batch ends with the row that takes it past this. */
const batchBytes = 4_000_000;

export type OutboxRow = {readonly id: number; readonly entry: string};

/** A submission that has joined the job of its id. */
export type Joining = {
	readonly record: JobRecord;
	readonly joined: string;
	readonly hasFailed: boolean;
	readonly submittedIn: string | undefined;
};

type Move = Addition & {readonly submittedIn?: string | undefined};

/** Gives the newest row that waits to be moved. */
export const newestRowOf = (sql: Dialect): string =>
	`select id from ${sql.table('outbox')} where problem is null order by id desc limit 1`;

/**
Takes the oldest rows out. A row that is committed late may be older than those that were moved before it, so there is no
cursor. Two movers at once could make the jobs of one key in the wrong order, so they take turns.
*/
export function* takeRows(sql: Dialect, limit: number): Program<OutboxRow[]> {
	const outbox = sql.table('outbox');
	if (sql.kind === 'postgres') {
		const lock = createHash('sha256').update(`chainbus moves ${outbox}`).digest().readBigInt64BE();
		yield* rows('select pg_advisory_xact_lock($1::bigint)', String(lock));
	}

	const size = sql.kind === 'postgres' ? 'octet_length(entry)' : 'length(entry)';
	const taken = yield* rows<OutboxRow>(
		`delete from ${outbox} where id in (
			select id from (
				select id, sum(size) over (order by id) - size as earlier
				from (select id, ${size} as size from ${outbox} where problem is null order by id limit $1) as oldest
			) as sized where earlier < ${batchBytes}
		) returning id, entry`,
		limit,
	);
	return taken.sort((a, b) => a.id - b.id);
}

function* movesOf(sql: Dialect, record: OutboxRecord, known: Map<string, OtherServices>): Program<Move[]> {
	const {queue, keep} = record;
	if ('job' in record) {
		return [{queue, job: record.job, keep, kind: 'submission', submittedIn: record.submittedIn}];
	}

	const [jobs, outward] = deliveriesOf(record.success, record);
	const moves = jobs.map((job): Move => ({queue, job, keep, kind: 'delivery'}));
	if (outward !== undefined) {
		const others = known.get(queue) ?? (yield* readOtherServices(sql, queue));
		known.set(queue, others);
		for (const [other, theirs] of others.jobsFor(outward)) {
			moves.push(...theirs.map((job): Move => ({queue: storedName(other), job, keep: undefined, kind: 'delivery'})));
		}
	}

	return moves;
}

/** Whether the job that has this one's id has failed, or is being undone. */
function* hasFailed(sql: Dialect, {queue, job}: Addition): Program<boolean> {
	const found = yield* rows(
		`select 1 from ${sql.jobs} j where job_id = $1 and queue = $2 and id_status = 'current'
			and (state = 'failed' or exists (select 1 from ${sql.fields} f where f.job = j.id and f.name = $3))`,
		job.jobId,
		queue,
		fields.rollback,
	);
	return found.length > 0;
}

/** Makes rows into jobs, in their order. */
export function* makeJobs(sql: Dialect, effects: Effects, taken: readonly OutboxRow[]): Program<Joining[]> {
	const others = new Map<string, OtherServices>();
	const moves: Move[] = [];
	for (const {entry} of taken) {
		moves.push(...(yield* movesOf(sql, parseRecord<OutboxRecord>(entry), others)));
	}

	const added = moves.length === 0 ? [] : yield* addJobs(sql, effects, moves);
	const joinings: Joining[] = [];
	for (const [index, move] of moves.entries()) {
		const {joined} = added[index]!;
		if (joined !== undefined) {
			joinings.push({
				record: move.job.record,
				joined,
				hasFailed: yield* hasFailed(sql, move),
				submittedIn: move.submittedIn,
			});
		}
	}

	return joinings;
}
