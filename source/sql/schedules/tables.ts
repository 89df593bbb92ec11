import type {Names, Tables} from '../database.js';

// Everything in this file is stored by users. A change to it needs a migration.

/** Whoever changes a schedule or its tick has locked this row first. */
export type ScheduleRow = {
	/** As `storedName` gives it. */
	readonly queue: string;
	/** Of its event and id. */
	readonly digest: string;
	/** Its line and its zone, as `escapeText` gives them. */
	readonly cron: string;
	readonly timezone: string;
	/** For how long the jobs of its ticks are kept. */
	readonly keep: number;
	/** The `job_id` of the one tick that may queue its next job, and the time of that tick. */
	readonly tick: string | null;
	readonly next_at: number | null;
	/** The time of its latest tick, and the `job_id` of its latest job. */
	readonly latest_at: number;
	readonly latest_job: string | null;
	/** There once it has ended, and has no tick. The row stays for a while, in case the schedule is set again. */
	readonly expires_at: number | null;
	/** Its `TickRecord`, as JSON. */
	readonly record: string;
};

export const schedulesTable = (names: Names): string => names.table('schedules');

export const scheduleTables: Tables = names => [
	`create table ${schedulesTable(names)} (
	queue text not null,
	digest text not null,
	cron text not null,
	timezone text not null,
	keep bigint not null,
	tick text,
	next_at bigint,
	latest_at bigint not null default 0,
	latest_job text,
	expires_at bigint,
	record text not null,
	primary key (queue, digest)
)`,
	`create index ${names.index('schedules_expiring')} on ${schedulesTable(names)} (expires_at) where expires_at is not null`,
];
