import {fields} from '../../queue/format/records.js';
import type {JobState} from '../../queue/store/jobs.js';
import {keepFailed, leastKeep} from '../../queue/store/keeping.js';
import {type Program, rows} from '../database.js';
import {type Dialect, list} from '../dialect.js';
import {unescapeText} from '../text.js';
import type {Address} from './effects.js';
import {isCurrentAt, listOfAddresses} from './finding.js';
import {type JobRow, reasonField, resultField} from './tables.js';

/** One run of a job. A retry begins another. */
export type Round = Pick<JobRow, 'id' | 'retries'>;

export type Outcome = Round
	& Pick<JobRow, 'job_id' | 'job_key' | 'state' | 'finished_at'> & {
		readonly now: number;
		/** The result or the failure. */
		readonly value: string | null;
		readonly reason: string | null;
	};

/** A job stays in the tables for longer than `keep`, so its age is checked. */
export function isKept(job: Pick<Outcome, 'state' | 'finished_at' | 'now'>, keep: number): boolean {
	return job.finished_at === null || job.now - job.finished_at < (job.state === 'completed' ? keep : keepFailed);
}

export function stateOf(outcome: Outcome | undefined): JobState {
	if (outcome === undefined) {
		return {status: 'missing'};
	}

	const {state, job_key: key, value, reason} = outcome;
	if (state === 'failed') {
		return {status: 'failed', key, failure: value ?? undefined, reason: unescapeText(reason ?? '')};
	}

	return state === 'completed' ? {status: 'completed', key, result: value!} : {status: 'pending', key};
}

/** Leaves out the ids that no job has. */
export function readOutcomes(sql: Dialect, addresses: readonly Address[]): Program<Outcome[]> {
	const field = (name: string): string => `(select value from ${sql.fields} where job = j.id and name = '${name}')`;
	return sql.together<Outcome>(
		{addresses: listOfAddresses(addresses)},
		`select j.id, j.retries, j.job_id, j.job_key, j.state, j.finished_at, ${sql.now} as now,
			case j.state when 'completed' then ${field(resultField)} when 'failed' then ${field(fields.failure)} end as value,
			case j.state when 'failed' then ${field(reasonField)} end as reason
		from addresses a join ${sql.jobs} j on ${isCurrentAt('a')}`,
	);
}

export function* noteAwaited(sql: Dialect, {queue, job_id}: Address): Program<void> {
	yield* rows(
		`update ${sql.jobs} set is_awaited = true
		where id_status = 'current' and queue = $1 and job_id = $2 and finished_at is null and not is_awaited`,
		queue,
		job_id,
	);
}

/** Whoever fetches a failure leaves a receipt, by which the job's worker knows that it need not log it. */
export function* noteHeard(sql: Dialect, failures: readonly Round[]): Program<void> {
	yield* sql.together(
		{
			failures: list(
				{job: 'bigint', retries: 'bigint'},
				failures.map(({id, retries}) => ({job: id, retries})),
			),
		},
		`insert into ${sql.receipts} (job, retries, expires_at)
		select job, retries, ${sql.now} + ${leastKeep} from failures where true order by job on conflict do nothing`,
	);
}

export function* wasHeard(sql: Dialect, {id, retries}: Round): Program<boolean> {
	return (yield* rows(`select job from ${sql.receipts} where job = $1 and retries = $2`, id, retries)).length > 0;
}

export function* findReplaced(sql: Dialect, queue: string, keys: readonly string[]): Program<string[]> {
	const replaced = yield* sql.together<Pick<JobRow, 'job_key'>>(
		{
			asked: list(
				{job_key: 'text'},
				keys.map(key => ({job_key: key})),
			),
		},
		`select job_key from ${sql.jobs}
		where id_status <> 'current' and queue = $1 and job_key in (select job_key from asked)`,
		queue,
	);
	return replaced.map(({job_key}) => job_key);
}
