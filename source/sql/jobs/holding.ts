import {fields} from '../../queue/format/records.js';
import type {JobFields} from '../../queue/store/jobs.js';
import type {LeaseStatus} from '../../queue/store/lease.js';
import type {Program} from '../database.js';
import {type Dialect, type List, list} from '../dialect.js';
import {runsOfDistinct} from '../runs.js';
import {escapeText, unescapeText} from '../text.js';
import {fieldsOfRow} from './fields.js';
import {type FoundJob, lockJob} from './finding.js';
import type {JobRow} from './tables.js';

/** A worker's claim to a job. The jobs that are taken together have one token. */
export type Hold = {readonly job: number; readonly token: string};

export type FieldsWrite = {
	/** Without a token it is stored whoever has the job. */
	readonly hold: {readonly job: number; readonly token: string | null};
	readonly fields: JobFields;
	readonly remove: readonly string[];
};

/** A job that is still held, and the place of that hold in a list. */
export type Held = Pick<JobRow, 'cancel_mark'> & {readonly nth: number};

export const listOfHolds = (holds: ReadonlyArray<FieldsWrite['hold']>): List =>
	list(
		{nth: 'bigint', job: 'bigint', token: 'text'},
		holds.map(({job, token}, nth) => ({nth, job, token})),
	);

/** What follows `from` to give the jobs `j` that are still held by the `holds`, which are `h`. */
export const heldJobs = (sql: Dialect): string => `holds h join ${sql.jobs} j on j.id = h.job and j.token = h.token`;

export function statusOf(held: Pick<JobRow, 'cancel_mark'> | undefined): LeaseStatus {
	if (held === undefined) {
		return 'lost';
	}

	return held.cancel_mark === null ? 'held' : 'cancelled';
}

/** Gives for each item of a list the row that names it, if one does. */
export function rowsFor<Shape extends {readonly nth: number}>(
	items: readonly unknown[],
	found: readonly Shape[],
): Array<Shape | undefined> {
	const byPlace = new Map(found.map(row => [row.nth, row]));
	return items.map((item, nth) => byPlace.get(nth));
}

/** Locks a job within a transaction, and gives it if it is still held. */
export function* lockHeld(sql: Dialect, {job, token}: Hold): Program<FoundJob | undefined> {
	const found = yield* lockJob(sql, job);
	return found?.token === token ? found : undefined;
}

/** Gives for each hold that still stands how many milliseconds it has left. */
export function* readHolds(
	sql: Dialect,
	holds: readonly Hold[],
): Program<Array<(Held & {time_left: number}) | undefined>> {
	const found = yield* sql.together<Held & {time_left: number}>(
		{holds: listOfHolds(holds)},
		`select h.nth, j.cancel_mark, j.lease_until - ${sql.now} as time_left from ${heldJobs(sql)}`,
	);
	return rowsFor(holds, found);
}

/** A job that somebody has locked is left to the next renewal, so that it does not hold up the others. */
export function* renewHolds(sql: Dialect, holds: readonly Hold[], lockDuration: number): Program<void> {
	yield* sql.together(
		{
			holds: listOfHolds(holds),
			'held(job)': `select j.id from ${heldJobs(sql)} ${sql.lock('no key update', 'j', 'skip locked')}`,
		},
		`update ${sql.jobs} set lease_until = ${sql.now} + $1 where id in (select job from held)`,
		lockDuration,
	);
}

/**
Changes the fields of the jobs that are still held, also of cancelled ones. The lock is the fence: without it a worker
could pass the check, lose the job, and commit after the next worker has read the fields. A single write is one statement.
*/
export function* writeFields(sql: Dialect, writes: readonly FieldsWrite[]): Program<LeaseStatus[]> {
	const statuses: LeaseStatus[] = [];
	const namesOf = ({hold, fields: changed, remove}: FieldsWrite): string[] =>
		[...Object.keys(changed), ...remove].map(name => `${hold.job} ${name}`);
	for (const run of runsOfDistinct(writes, namesOf)) {
		const changes = run.flatMap(({fields: changed, remove}, nth) =>
			Object.entries(changed)
				.filter(([name]) => !remove.includes(name))
				.map(([name, value]) => ({nth, name: escapeText(name), value})),
		);
		const removals = run.flatMap(({remove}, nth) => remove.map(name => ({nth, name: escapeText(name)})));
		const held = yield* sql.together<Held>(
			{
				holds: listOfHolds(run.map(({hold}) => hold)),
				changes: list({nth: 'bigint', name: 'text', value: 'text'}, changes),
				'held(nth, job, cancel_mark)': `
					select h.nth, j.id, j.cancel_mark from holds h join ${sql.jobs} j on j.id = h.job
					where h.token is null or j.token = h.token
					order by j.id ${sql.lock('key share', 'j')}`,
				changed: `
					insert into ${sql.fields} (job, name, value)
					select held.job, c.name, c.value from changes c join held on held.nth = c.nth where true
					on conflict (job, name) do update set value = excluded.value`,
				...(removals.length > 0 && {
					removals: list({nth: 'bigint', name: 'text'}, removals),
					removed: `
						delete from ${sql.fields}
						where (job, name) in (select held.job, r.name from removals r join held on held.nth = r.nth)`,
				}),
			},
			'select nth, cancel_mark from held',
		);
		statuses.push(...rowsFor(run, held).map(statusOf));
	}

	return statuses;
}

type FieldRow = Held
	& Pick<JobRow, 'waits' | 'retries' | 'restarts'> & {
		readonly messages_read: number;
		readonly name: string | null;
		readonly value: string | null;
	};

/** Gives the fields of each job that is still held. The messages that it has received are read by `receive`. */
export function* readFields(sql: Dialect, holds: readonly Hold[]): Program<Array<JobFields | undefined>> {
	const found = yield* sql.together<FieldRow>(
		{
			holds: listOfHolds(holds),
			'held(nth, job, cancel_mark, waits, retries, restarts, messages_read)': `
				select h.nth, j.id, j.cancel_mark, j.waits, j.retries, j.restarts,
					j.messages - (select count(*) from ${sql.messages} m where m.job = j.id and m.body is not null) as messages_read
				from ${heldJobs(sql)}`,
		},
		`select held.*, f.name, f.value
		from held left join ${sql.fields} f on f.job = held.job and f.name not like '${fields.received}%'`,
	);
	const all: Array<Record<string, string> | undefined> = holds.map(() => undefined);
	for (const row of found) {
		const own = (all[row.nth] ??= {...fieldsOfRow(row), [fields.mailRead]: String(row.messages_read)});
		if (row.name !== null) {
			own[unescapeText(row.name)] = row.value!;
		}
	}

	return all;
}
