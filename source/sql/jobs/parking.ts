import {maxTime} from '../../common/time.js';
import type {JobRecord, WaitRecord} from '../../queue/format/records.js';
import type {LeaseStatus} from '../../queue/store/lease.js';
import {type Program, rows} from '../database.js';
import {type Dialect, list} from '../dialect.js';
import type {Effects} from './effects.js';
import {headOf} from './head.js';
import {type Hold, lockHeld, readHolds, statusOf} from './holding.js';
import {takeLastPlace} from './lines.js';
import {readMailboxes} from './mail.js';
import type {JobRow} from './tables.js';

// The ways in which a job leaves its worker without ending.

export type Parking = {readonly hold: Hold; readonly waits: readonly WaitRecord[]};

/** What an `update` sets for a job that its worker gives up. */
export const letGo = 'last_token = token, token = null, lease_until = null';

const namesIn = (waits: readonly WaitRecord[]): string[] =>
	waits.flatMap(({kind, name}) => (kind === 'receive' ? [name] : []));

const parkingColumns = {
	job: 'bigint',
	token: 'text',
	sent: 'bigint',
	wake_at: 'bigint',
	wake_in: 'bigint',
	waits: 'text',
} as const;

/**
Parks the jobs that have none of their messages. A job is parked only if its locked row shows that nothing was sent since
the look at its mailbox, and a later `send` finds it parked, so no wake-up is lost. It needs no transaction.
*/
export function* parkJobs(
	sql: Dialect,
	effects: Effects,
	parkings: readonly Parking[],
): Program<Array<LeaseStatus | 'parked'>> {
	const receivers = parkings.filter(({waits}) => namesIn(waits).length > 0).map(({hold}) => hold.job);
	const mailboxes = yield* readMailboxes(sql, receivers);
	const sleepers = parkings
		.filter(({hold, waits}) => !namesIn(waits).some(name => mailboxes.get(hold.job)?.unread.includes(name)))
		.map(({hold, waits}) => {
			const wakeTime = waits.reduce((first, {until = maxTime}) => Math.min(first, Math.ceil(until)), maxTime);
			const times = {wake_at: wakeTime, wake_in: Math.max(wakeTime - Date.now(), 0)};
			return {...hold, ...times, sent: mailboxes.get(hold.job)?.sent, waits: JSON.stringify(waits)};
		});

	// If the time has come by the database's clock but not by the worker's, the job would be woken and parked in a circle.
	const parked = yield* sql.together<Pick<JobRow, 'id' | 'queue' | 'last_token'>>(
		{
			sleepers: list(parkingColumns, sleepers),
			'held(job, wake_at, wakes_for)': `
				select j.id, case when s.wake_at > ${sql.now} then s.wake_at else ${sql.now} + s.wake_in end as wake_at, s.waits
				from sleepers s join ${sql.jobs} j on j.id = s.job and j.token = s.token
				where j.cancel_mark is null and (s.sent is null or s.sent = j.messages)
				order by j.id ${sql.lock('update', 'j')}`,
		},
		`update ${sql.jobs} set state = 'delayed', ready_at = held.wake_at, waits = held.wakes_for, ${letGo}
		from held where id = held.job returning id, queue, last_token`,
	);
	for (const {queue} of parked) {
		effects.readyQueues.add(queue);
	}

	const tokens = new Map(parked.map(({id, last_token}) => [id, last_token]));
	const holds = parkings.map(({hold}) => hold);
	const held = parked.length === parkings.length ? [] : yield* readHolds(sql, holds);
	return holds.map(({job, token}, nth) => (tokens.get(job) === token ? 'parked' : statusOf(held[nth])));
}

/** With no delay it goes before the others of its priority. */
export function* releaseJob(sql: Dialect, effects: Effects, {job, token}: Hold, delay: number): Program<void> {
	const released = yield* rows<Pick<JobRow, 'queue'>>(
		`update ${sql.jobs} set state = $3, ready_at = case when $3 = 'delayed' then ${sql.now} + $4 else 0 end, ${letGo}
		where id = $1 and token = $2 returning queue`,
		job,
		token,
		delay > 0 ? 'delayed' : 'waiting',
		Math.ceil(delay),
	);
	for (const {queue} of released) {
		effects.readyQueues.add(queue);
	}
}

/**
Within a transaction, puts a job back with another record, at the end of the line that the record names. A job that is
cancelled has no need of its key.
*/
export function* requeue(sql: Dialect, effects: Effects, hold: Hold, record: JobRecord): Program<void> {
	const job = yield* lockHeld(sql, hold);
	if (job === undefined) {
		return;
	}

	const line = record.line ?? null;
	const json = JSON.stringify(record);
	yield* rows(`update ${sql.records} set head = $2, record = $3 where job = $1`, job.id, headOf(record, json), json);
	yield* rows(
		`update ${sql.jobs}
		set state = $2, line = $3, lane = '', place = $4, has_key = false, per_key = $5,
			 ready_at = ${sql.now}, ${letGo} where id = $1`,
		job.id,
		line !== null && job.cancel_mark === null ? 'blocked' : 'waiting',
		line,
		yield* takeLastPlace(sql),
		record.perKey ?? 1,
	);
	effects.reviewLane(job);
	effects.reviewLane({queue: job.queue, line, lane: ''});
	effects.readyQueues.add(job.queue);
}
