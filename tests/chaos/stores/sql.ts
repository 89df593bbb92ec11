import {setTimeout as pause} from 'node:timers/promises';
import {queue, storedId} from '../work.js';

/** The test's own tables. A trigger of each store fills `sleeps`. */
export const testTables = [
	'create table orders (job text primary key, is_placed integer not null)',
	'create table sleeps (job bigint not null)',
];

export const placeOrder = 'insert into orders (job, is_placed) values ($1, 1)';

/** The test's own statements meet the faults too. */
export async function throughFaults(action) {
	const deadline = Date.now() + 60_000;
	for (;;) {
		try {
			return await action();
		} catch (error) {
			if (Date.now() > deadline) {
				throw error;
			}

			await pause(10);
		}
	}
}

/**
What both databases can tell from their tables.

@param query Gives the rows of a statement.
@param prefix What the names of chainbus's tables begin with.
*/
export function readTables(query, prefix) {
	const read = (text, ...values) => throughFaults(() => query(text, values));
	const hasAny = async (text, ...values) => (await read(`select 1 from ${text} limit 1`, ...values)).length > 0;
	const jobs = `${prefix}jobs`;
	const isSo = (id, condition) =>
		hasAny(`${jobs} where job_id = $1 and queue = $2 and ${condition}`, storedId(id), queue);
	const leftovers = {
		'a job with its key': `${jobs} where has_key`,
		'a job with a worker': `${jobs} where token is not null`,
		'a job that is held back': `${jobs} where held_back_at is not null`,
		'a step that lingers': `${jobs} where lingers_until is not null`,
		'a job that never expires': `${jobs} where expires_at is null`,
		'a row of the outbox': `${prefix}outbox`,
		...Object.fromEntries(
			['job_records', 'job_fields', 'job_callers', 'job_messages', 'job_events'].map(table => [
				`a row of ${table} without its job`,
				`${prefix}${table} where job not in (select id from ${jobs})`,
			]),
		),
	};

	return {
		isAsleep: id => isSo(id, `state = 'delayed'`),
		isCancelled: id => isSo(id, 'cancel_mark is not null'),
		isQuiet: async () => !(await hasAny(`${prefix}outbox`)) && !(await hasAny(`${jobs} where finished_at is null`)),
		/** The insert waits for a transaction that is still committing, and keeps any other from doing so. */
		async hasOrder(id) {
			await read('insert into orders (job, is_placed) values ($1, 0) on conflict do nothing', id);
			return hasAny('orders where job = $1 and is_placed = 1', id);
		},
		async readJobs(name, ids) {
			const rows = await read(
				`select job_id, state, starts, id in (select job from sleeps) as has_slept from ${jobs} where queue = $1`,
				name,
			);
			const byId = new Map(rows.map(row => [row.job_id, row]));
			if (byId.size < rows.length) {
				throw new Error(`Two jobs of ${name} have one id`);
			}

			return ids
				.map(id => byId.get(storedId(id)))
				.map(
					row =>
						row && {
							isFinished: ['completed', 'failed'].includes(row.state),
							hasSucceeded: row.state === 'completed',
							hasSlept: Boolean(row.has_slept),
							timesTaken: row.starts,
						},
				);
		},
		async readLeftovers() {
			const found = await Promise.all(Object.values(leftovers).map(rows => hasAny(rows)));
			return Object.keys(leftovers).filter((_, index) => found[index]);
		},
	};
}
