import {every} from '../queue/every.js';
import type {Aftermath} from './aftermath.js';
import {channelsTable, packetsTable} from './channels/tables.js';
import {type Program, statement} from './database.js';
import type {Dialect} from './dialect.js';
import {deleteJobs} from './jobs/deleting.js';
import type {WorkerLink} from './link.js';
import {workersTable} from './presence.js';
import {ratesTable} from './rates.js';
import {reviveSchedules} from './schedules/reviving.js';
import {schedulesTable} from './schedules/tables.js';

const sweepInterval = 5000;

/** How many rows one commit deletes. SQLite deletes them on the event loop. */
const batchSize = 250;

/** The rows of one table whose time is up, in every queue: a queue that has no worker any more is swept too. */
type Expired = {
	/** A `select` of a batch of them, as the table `t`. */
	readonly selection: string;
	/** Deletes what that selects, and gives how many. */
	remove(selection: string): Program<number>;
};

function expiredRows(sql: Dialect): Expired[] {
	const select = (table: string, key: string, condition = 'true'): string =>
		`select ${key} from ${table} t where expires_at < ${sql.now} and ${condition} order by expires_at limit ${batchSize}`;
	const plain = (table: string, key: string): Expired => ({
		selection: select(table, key),
		*remove(selection) {
			const parts = {[`doomed(${key})`]: selection};
			const text = `delete from ${table} where (${key}) in (select ${key} from doomed) returning expires_at`;
			return (yield* sql.together(parts, text)).length;
		},
	});

	return [
		{selection: select(sql.jobs, 'id', 'lingers_until is null'), remove: selection => deleteJobs(sql, selection)},
		plain(sql.receipts, 'job, retries'),
		plain(workersTable(sql), 'id'),
		plain(channelsTable(sql), 'channel'),
		plain(packetsTable(sql), 'channel, number'),
		plain(sql.collected, 'queue, receipt'),
		plain(ratesTable(sql), 'queue, digest'),
		plain(schedulesTable(sql), 'queue, digest'),
	];
}

async function deleteAll(link: WorkerLink, sql: Dialect, expired: Expired): Promise<void> {
	const {database, whileTaking} = link;

	// Looking first keeps an idle worker from taking SQLite's write lock.
	const found = await link.persist(() => database.read(statement(expired.selection)), whileTaking);
	const selection = `${expired.selection} ${sql.lock('update', 't', 'skip locked')}`;
	let isMore = Boolean(found?.length);
	while (isMore) {
		const count = await link.persist(() => database.run('statements', () => expired.remove(selection)), whileTaking);
		isMore = count === batchSize;
	}
}

/** Deletes what has expired, and revives schedules, until the worker retires. Workers skip each other's batches. */
export function startSweeping(link: WorkerLink, sql: Dialect, aftermath: Aftermath): void {
	for (const expired of expiredRows(sql)) {
		void every(sweepInterval, link.untilRetired, () => deleteAll(link, sql, expired));
	}

	void every(sweepInterval, link.untilRetired, () => reviveSchedules(link, sql, aftermath));
}
