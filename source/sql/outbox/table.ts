import type {OutboxEntry} from '../../queue/store/outbox.js';
import type {Tables} from '../database.js';

// Everything in this file is stored by users. A change to it needs a migration.

/** The JSON in a row's `entry`. `queue` is as `storedName` gives it, and `keep` is the emitting executor's. */
export type OutboxRecord = OutboxEntry & {readonly format: number; readonly queue: string; readonly keep: number};

/**
A caller's transaction only appends here, and the table has no constraint that one row could break for another, so the
transaction holds no lock that anybody waits for. A row that has a `problem` could not be made into jobs, and is left.
*/
export const outboxTables: Tables = names => [
	`create table ${names.table('outbox')} (
	id ${names.kind === 'postgres' ? 'bigint generated always as identity primary key' : 'integer primary key autoincrement'},
	problem text,
	entry text not null
)`,
];
