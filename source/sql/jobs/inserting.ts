import {maxTime} from '../../common/time.js';
import {defaultKeep} from '../../queue/options.js';
import type {NewJob} from '../../queue/store/jobs.js';
import {type Dialect, list, noRowIn, type Parts} from '../dialect.js';
import {storedName} from '../text.js';
import type {Address, Effects} from './effects.js';
import {isCurrentAt} from './finding.js';
import {headOf} from './head.js';
import {isKeyFree, isWithinLaneOf} from './lines.js';
import {holdBackFor} from './reused-ids.js';
import type {JobRow} from './tables.js';

export type Addition = {
	/** As `storedName` gives it. */
	readonly queue: string;
	readonly job: NewJob;
	/** Left out for another service's queue, which knows its own. */
	readonly keep: number | undefined;
	/**
	If another job has its id, a `submission` joins that, and a `delivery` is dropped. Work that has succeeded once more
	under one id is `news`, which replaces a subscriber's job that has finished.
	*/
	readonly kind: 'submission' | 'delivery' | 'news';
};

/** An addition whose id is free. A `source` is the job whose seal it is a part of. */
export type Insertion = Addition & {readonly lane?: string; readonly source?: number};

/** A row of the part `inserted`. */
export type Inserted = Pick<JobRow, 'id' | 'queue' | 'job_id' | 'state' | 'line' | 'lane' | 'held_back_at'>;

export const addressOf = ({queue, job}: Addition): Address => ({queue, job_id: job.jobId});

export const sizeOfJobs = (additions: readonly Addition[]): number =>
	additions.reduce((size, {job: {record}}) => size + record.input.length + (record.state?.length ?? 0), 0);

const outlineColumns = {
	nth: 'bigint',
	source: 'bigint',
	queue: 'text',
	job_id: 'text',
	job_key: 'text',
	event: 'text',
	is_subscriber: 'boolean',
	priority: 'double precision',
	due_at: 'bigint',
	line: 'text',
	lane: 'text',
	per_key: 'bigint',
	is_first_of_line: 'boolean',
	keep: 'bigint',
} as const;

/** The part `outlines`, which has all that the rules need of some new jobs, so that they never parse a record. */
export function outlinesOf(insertions: readonly Insertion[]): Parts {
	const lines = new Set<string>();
	const outlines = insertions.map(({queue, job: {jobId, record, priority, dueAt}, keep, lane = '', source}, nth) => {
		const line = `${record.line} ${queue}`;
		const isFirstOfLine = record.line !== undefined && !lines.has(line);
		lines.add(line);
		return {
			nth,
			source,
			queue,
			job_id: jobId,
			job_key: record.key,
			event: storedName(record.event),
			is_subscriber: record.subscriber !== undefined,
			priority,
			due_at: dueAt ?? 0,
			line: record.line,
			lane,
			per_key: record.perKey ?? 1,
			is_first_of_line: isFirstOfLine,
			keep: keep && Math.min(keep, maxTime),
		};
	});
	return {outlines: list(outlineColumns, outlines)};
}

/** A `select` that gives a row if a job has the id of one of the `outlines`. */
export const findUsedId = (sql: Dialect): string =>
	`select o.nth from outlines o where not ${noRowIn(`${sql.jobs} j where ${isCurrentAt('o')}`)} limit 1`;

/**
The parts that store those of the `outlines` that meet a condition, as `inserted`. A job whose line is empty gets the key
at once. Whoever loses a race for that or for an id meets a unique index, and is run again.
*/
export function insertionOf(sql: Dialect, insertions: readonly Insertion[], condition = 'true'): Parts {
	const texts = insertions.map(({queue, job}) => {
		const record = JSON.stringify(job.record);
		return {queue, job_id: job.jobId, head: headOf(job.record, record), record};
	});
	const isLaneEmpty = `${isKeyFree(sql, 'o')}
		and ${noRowIn(`${sql.jobs} other where other.state = 'blocked' and ${isWithinLaneOf('o')}`)}`;
	return {
		texts: list({queue: 'text', job_id: 'text', head: 'text', record: 'text'}, texts),
		'admitted(nth, held_back_at, may_go)': `
			select o.nth, ${holdBackFor(sql, 'o')} as held_back_at,
				o.line is null or (o.is_first_of_line and ${isLaneEmpty}) as may_go
			from outlines o where ${condition}`,
		'inserted(id, queue, job_id, state, line, lane, held_back_at)': `
			insert into ${sql.jobs} (
				queue, job_id, job_key, event, is_subscriber, priority, urgency, line, lane, per_key, held_back_at,
				state, has_key, ready_at, keep, submitted_at
			)
			select o.queue, o.job_id, o.job_key, o.event, o.is_subscriber, o.priority, o.priority, o.line, o.lane, o.per_key, a.held_back_at,
				case when a.held_back_at is not null or not a.may_go then 'blocked'
					when o.due_at > ${sql.now} then 'delayed' else 'waiting' end,
				o.line is not null and a.held_back_at is null and a.may_go,
				${sql.greatest}(o.due_at, ${sql.now}),
				coalesce(o.keep, (select q.keep from ${sql.queues} q where q.queue = o.queue), ${defaultKeep}),
				${sql.now}
			from outlines o join admitted a on a.nth = o.nth order by o.nth
			returning id, queue, job_id, state, line, lane, held_back_at`,
		recorded: `
			insert into ${sql.records} (job, head, record)
			select i.id, t.head, t.record from texts t join inserted i on i.queue = t.queue and i.job_id = t.job_id`,
	};
}

/** What a job was blocked by may have ended while it was being stored. */
export function noteInserted(effects: Effects, inserted: readonly Inserted[]): void {
	for (const job of inserted) {
		if (job.state === 'blocked') {
			effects.reviewLane(job);
		} else {
			effects.readyQueues.add(job.queue);
		}

		if (job.held_back_at !== null) {
			effects.reusedIds.push(job);
		}
	}
}
