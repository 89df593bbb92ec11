import {type Program, rows} from '../database.js';
import {type Dialect, type List, list} from '../dialect.js';
import type {Address} from './effects.js';
import type {JobRow} from './tables.js';

/** A job's row, and the time at which it was read. */
export type FoundJob = JobRow & {readonly now: number};

/** A job's id has no space in it. */
export const nameOf = ({queue, job_id}: Address): string => `${job_id} ${queue}`;

export const listOfAddresses = (addresses: readonly Address[]): List =>
	list(
		{queue: 'text', job_id: 'text'},
		addresses.map(({queue, job_id}) => ({queue, job_id})),
	);

/** A condition on `j`: that it is the job which answers to the address that `alias` names. */
export const isCurrentAt = (alias: string): string =>
	`j.id_status = 'current' and j.job_id = ${alias}.job_id and j.queue = ${alias}.queue`;

/** Whoever locks several jobs at once does so in the order of their identities, which keeps deadlocks rare. */
export function lockAllAt(sql: Dialect, addresses: readonly Address[]): Program<FoundJob[]> {
	return sql.together<FoundJob>(
		{addresses: listOfAddresses(addresses)},
		`select j.*, ${sql.now} as now from addresses a join ${sql.jobs} j on ${isCurrentAt('a')}
		order by j.id ${sql.lock('no key update', 'j')}`,
	);
}

export function* lockAt(sql: Dialect, address: Address): Program<FoundJob | undefined> {
	return (yield* lockAllAt(sql, [address]))[0];
}

export function* lockJob(sql: Dialect, job: number): Program<FoundJob | undefined> {
	const [found] = yield* rows<FoundJob>(
		`select j.*, ${sql.now} as now from ${sql.jobs} j where j.id = $1 ${sql.lock('no key update', 'j')}`,
		job,
	);
	return found;
}

export function* readRecord(sql: Dialect, job: number): Program<string> {
	const [found] = yield* rows<{record: string}>(`select record from ${sql.records} where job = $1`, job);
	return found!.record;
}

/** Whether its fate can still be changed. */
export const isOpen = (job: JobRow): boolean => job.finished_at === null && !job.is_sealed;
