import {type Parameter, type Program, rows} from '../database.js';
import {type Dialect, noRowIn} from '../dialect.js';
import {isTakeable} from './children.js';
import type {Effects} from './effects.js';
import type {JobRow} from './tables.js';

const promotionSize = 1000;

/** Who takes jobs, and for how long. */
export type Claim = {readonly queue: string; readonly token: string; readonly lockDuration: number};

export type TakenJob = Pick<JobRow, 'id' | 'job_id' | 'starts' | 'retries' | 'keep'> & {
	readonly record: string;
};

/** What a worker that has found no job needs to know. Times are in milliseconds from now. */
export type Outlook = {
	readonly due_in: number | null;
	readonly is_limited: 0 | 1;
	/** There while the queue's rate allows no further start. */
	readonly window_left: number | null;
};

type Limits = Record<'concurrency' | 'rate_cap' | 'rate_interval', number | null>
	& Record<'window_until' | 'window_starts' | 'now', number>;

const takenColumns = 'id, job_id, starts, retries, keep';

const limitsOfQueue = (sql: Dialect): string =>
	`${sql.queues} q where q.queue = $1 and (q.concurrency is not null or q.rate_cap is not null)`;

const firstDueTime = (sql: Dialect): string =>
	`(select ready_at from ${sql.jobs} where state = 'delayed' and queue = $1 order by ready_at limit 1)`;

/** @param selection Locks the jobs, and gives the `id`, `urgency` and `ready_at` of each. `$4` is the value. */
function take(sql: Dialect, claim: Claim, selection: string, value: Parameter): Program<TakenJob[]> {
	return sql.together<TakenJob>(
		{
			'picked(job, urgency, ready_at)': selection,
			[`taken(${takenColumns})`]: `
				update ${sql.jobs}
				set state = 'running', token = $2, lease_until = ${sql.now} + $3, started_at = ${sql.now}, starts = starts + 1,
					urgency = priority, waits = null
				where id in (select job from picked) returning ${takenColumns}`,
		},
		`select taken.*, (select record from ${sql.records} where job = taken.id) as record
		from taken join picked on picked.job = taken.id order by picked.urgency desc, picked.ready_at, picked.job`,
		claim.queue,
		claim.token,
		claim.lockDuration,
		value,
	);
}

function takeWaiting(sql: Dialect, claim: Claim, count: number, conditions: readonly string[]): Program<TakenJob[]> {
	const selection = `
		select j.id, j.urgency, j.ready_at from ${sql.jobs} j
		where ${["j.state = 'waiting'", 'j.queue = $1', ...conditions].join(' and ')}
		order by j.urgency desc, j.ready_at, j.id limit $4 ${sql.lock('update', 'j', 'skip locked')}`;
	return take(sql, claim, selection, count);
}

/** Jobs that have become due may have to go first, so none is taken until they have been promoted. */
const orderConditions = (sql: Dialect, hasPromoted: boolean): string[] =>
	hasPromoted ? [] : [`coalesce(${firstDueTime(sql)} > ${sql.now}, true)`];

/** Takes nothing from a queue that has limits. It needs no transaction. */
export function takeFreely(sql: Dialect, claim: Claim, count: number, hasPromoted: boolean): Program<TakenJob[]> {
	return takeWaiting(sql, claim, count, [noRowIn(limitsOfQueue(sql)), ...orderConditions(sql, hasPromoted)]);
}

/** Within a transaction. The workers of a queue that has limits take turns. */
export function* takeWithinLimits(
	sql: Dialect,
	claim: Claim,
	count: number,
	hasPromoted: boolean,
): Program<TakenJob[]> {
	const {queue} = claim;
	const [limits] = yield* rows<Limits>(
		`select q.*, ${sql.now} as now from ${limitsOfQueue(sql)} ${sql.lock('update', 'q')}`,
		queue,
	);
	if (limits === undefined) {
		return [];
	}

	const [running] = yield* rows<{count: number}>(
		`select count(*) as count from ${sql.jobs} where state = 'running' and queue = $1`,
		queue,
	);
	const isWindowOpen = limits.window_until > limits.now;
	const starts = isWindowOpen ? limits.window_starts : 0;
	const room = Math.min(
		count,
		(limits.concurrency ?? Infinity) - running!.count,
		(limits.rate_cap ?? Infinity) - starts,
	);
	const taken = room > 0 ? yield* takeWaiting(sql, claim, room, orderConditions(sql, hasPromoted)) : [];
	if (taken.length > 0 && limits.rate_interval !== null) {
		yield* rows(
			`update ${sql.queues} set window_until = $2, window_starts = $3 where queue = $1`,
			queue,
			isWindowOpen ? limits.window_until : limits.now + limits.rate_interval,
			starts + taken.length,
		);
	}

	return taken;
}

/** Starts a job out of turn, whatever the queue's limits, if a worker could take it now. */
export function takeOutOfTurn(sql: Dialect, claim: Claim, job: number): Program<TakenJob[]> {
	const selection = `
		select j.id, j.urgency, j.ready_at from ${sql.jobs} j
		where j.id = $4 and j.queue = $1 and ${isTakeable(sql, 'j')} ${sql.lock('update', 'j', 'skip locked')}`;
	return take(sql, claim, selection, job);
}

/** Finds the jobs that a statement took whose answer was lost, and begins their leases anew. */
export function findTaken(sql: Dialect, {queue, token, lockDuration}: Claim): Program<TakenJob[]> {
	return sql.together<TakenJob>(
		{
			[`taken(${takenColumns})`]: `
				update ${sql.jobs} set lease_until = ${sql.now} + $3
				where state = 'running' and queue = $1 and token = $2 returning ${takenColumns}`,
		},
		`select taken.*, (select record from ${sql.records} where job = taken.id) as record from taken order by taken.id`,
		queue,
		token,
		lockDuration,
	);
}

export function* readOutlook(sql: Dialect, queue: string): Program<Outlook> {
	const [outlook] = yield* rows<Outlook>(
		`select ${firstDueTime(sql)} - ${sql.now} as due_in, not ${noRowIn(limitsOfQueue(sql))} as is_limited,
			(select window_until - ${sql.now} from ${sql.queues}
				where queue = $1 and window_starts >= rate_cap and window_until > ${sql.now}) as window_left`,
		queue,
	);
	return outlook!;
}

/** Lets the delayed jobs that have been due for longest wait among the others, and gives whether there were any. */
export function* promoteDue(sql: Dialect, effects: Effects, queue: string): Program<boolean> {
	const promoted = yield* sql.together(
		{
			'due(job)': `
				select j.id from ${sql.jobs} j where j.state = 'delayed' and j.queue = $1 and j.ready_at <= ${sql.now}
				order by j.ready_at, j.id limit ${promotionSize} ${sql.lock('no key update', 'j', 'skip locked')}`,
		},
		`update ${sql.jobs} set state = 'waiting' where id in (select job from due) returning id`,
		queue,
	);
	if (promoted.length > 0) {
		effects.readyQueues.add(queue);
	}

	return promoted.length > 0;
}
