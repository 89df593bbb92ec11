import {keepFailed, leastKeep} from '../../queue/store/keeping.js';
import type {LeaseEnd} from '../../queue/store/lease.js';
import type {Program} from '../database.js';
import {type Dialect, list, listOfJobs} from '../dialect.js';
import type {Effects} from './effects.js';
import type {Hold} from './holding.js';
import {readMailboxes} from './mail.js';
import {letGo} from './parking.js';
import type {JobRow} from './tables.js';

export type Ending = {
	readonly hold: Hold;
	readonly state: 'completed' | 'failed';
	/** Its result, or its failure and the reason. */
	readonly fields: Readonly<Record<string, string>>;
	/** Whether its submitter waits for it. */
	readonly hasWaiter: boolean;
};

export type Ended = LeaseEnd & {readonly isAwaited: boolean};

const endedColumns = 'id, queue, job_id, id_status, line, lane, token, last_token, messages, is_awaited';

type EndedJob = Pick<
	JobRow,
	'id' | 'queue' | 'job_id' | 'id_status' | 'line' | 'lane' | 'token' | 'last_token' | 'messages' | 'is_awaited'
>;

/**
What an `update` sets for a job that ends. A result stays for at least `leastKeep`, so that a caller who is reconnecting
finds it. Nobody can ask for a job that has given up its id, so that stays no longer.

@param state An expression.
*/
export const finishAs = (sql: Dialect, state: string): string =>
	`state = ${state}, has_key = false, held_back_at = null, finished_at = ${sql.now},
	expires_at = ${sql.now} + case when id_status <> 'current' then ${leastKeep} when ${state} = 'failed' then ${keepFailed}
		else ${sql.greatest}(keep, ${leastKeep}) end`;

/** Ends jobs that are held. A cancel and a completion exclude each other by the row's lock. It needs no transaction. */
export function* endJobs(sql: Dialect, effects: Effects, endings: readonly Ending[]): Program<Ended[]> {
	const ended = yield* sql.together<EndedJob>(
		{
			endings: list(
				{nth: 'bigint', job: 'bigint', token: 'text', outcome: 'text'},
				endings.map(({hold, state}, nth) => ({nth, job: hold.job, token: hold.token, outcome: state})),
			),
			texts: list(
				{nth: 'bigint', name: 'text', value: 'text'},
				endings.flatMap(({fields}, nth) => Object.entries(fields).map(([name, value]) => ({nth, name, value}))),
			),
			'held(nth, job, outcome)': `
				select e.nth, j.id, e.outcome from endings e join ${sql.jobs} j on j.id = e.job and j.token = e.token
				where e.outcome = 'failed' or j.cancel_mark is null
				order by j.id ${sql.lock('update', 'j')}`,
			stored: `
				insert into ${sql.fields} (job, name, value)
				select held.job, t.name, t.value from texts t join held on held.nth = t.nth where true
				on conflict (job, name) do update set value = excluded.value`,
		},
		`update ${sql.jobs} set ${finishAs(sql, 'held.outcome')}, ${letGo}
		from held where id = held.job returning ${endedColumns}`,
	);

	// The others are cancelled or lost, or were ended by a try whose answer was lost.
	const jobs = new Map(ended.map(job => [job.id, job]));
	const others = endings.map(({hold}) => hold.job).filter(job => !jobs.has(job));
	for (const job of others.length === 0 ? [] : yield* readEnded(sql, others)) {
		jobs.set(job.id, job);
	}

	// Only a look after the end sees every message that was accepted.
	const withMail = [...jobs.values()].filter(({messages}) => messages > 0).map(({id}) => id);
	const mailboxes = yield* readMailboxes(sql, withMail);
	return endings.map(({hold, hasWaiter}) => {
		const job = jobs.get(hold.job);
		if (job?.last_token !== hold.token) {
			return {status: job?.token === hold.token ? 'cancelled' : 'lost', isAwaited: false};
		}

		noteEnded(effects, job, hasWaiter);
		return {status: 'held', unread: mailboxes.get(job.id)?.unread, isAwaited: job.is_awaited === 1};
	});
}

function readEnded(sql: Dialect, jobs: readonly number[]): Program<EndedJob[]> {
	return sql.together<EndedJob>(
		{asked: listOfJobs(jobs)},
		`select ${endedColumns} from asked join ${sql.jobs} on id = asked.job`,
	);
}

function noteEnded(effects: Effects, job: EndedJob, hasWaiter: boolean): void {
	effects.reviewLane(job);
	if (job.id_status !== 'current') {
		effects.reusedIds.push(job);
	} else if (hasWaiter || job.is_awaited) {
		effects.ended.push(job);
	}
}
