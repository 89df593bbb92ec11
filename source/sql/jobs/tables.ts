import type {Names, Tables} from '../database.js';

// Everything in this file is stored by users. A change to it needs a migration.

/**
| State | The job |
|---|---|
| `blocked` | waits for its key, or for an earlier job of its id |
| `delayed` | is not due before `ready_at`: it has a delay, sleeps, or was put back for a while |
| `waiting` | can be taken |
| `running` | is held by the worker that knows its `token` |
*/
export type State = 'blocked' | 'delayed' | 'waiting' | 'running' | 'completed' | 'failed';

/**
Only the `current` job answers to its id. A cancelled one that has given its id up is `replaced`, and holds back the
later jobs of that id until it has ended or is `overtaken`. Once such a job has ended, no listing shows it.
*/
export type IdStatus = 'current' | 'replaced' | 'overtaken';

/** A row of `jobs`. Times are in milliseconds since 1970, by the database's clock. */
export type JobRow = {
	/** Its identity, which no other job ever has. The other tables call it `job`. */
	readonly id: number;
	/** As `storedName` gives it. */
	readonly queue: string;
	/** The digest of its event and id, which a later job may have too. */
	readonly job_id: string;
	readonly id_status: IdStatus;
	/** Its record's `key`, which also names its first caller. */
	readonly job_key: string;
	/** As `storedName` gives it. */
	readonly event: string;
	readonly is_subscriber: 0 | 1;
	readonly state: State;
	readonly priority: number;
	/** Waiting jobs start by this, the highest first, then by `ready_at` and `id`. It is the priority, or `urgent`. */
	readonly urgency: number;
	/** When it is due, or since when it has been. It is 0 for a job that was handed back. */
	readonly ready_at: number;
	/** The digest of its order key, the lane of that key's line, and its place there if that is not its `id`. */
	readonly line: string | null;
	readonly lane: string;
	readonly place: number | null;
	readonly has_key: 0 | 1;
	/** Among how many it may have that key, and which of that many seats it has, from 0. */
	readonly per_key: number;
	readonly seat: number;
	/** There while it may take the events of this group, if it has not started. With it, how many it has and their bytes. */
	readonly collects: string | null;
	readonly collected: number | null;
	readonly collected_bytes: number | null;
	/** There while it is held back for an earlier job of its id. It is 0 while that job needs a worker. */
	readonly held_back_at: number | null;
	/** There while it is `running`. */
	readonly token: string | null;
	readonly lease_until: number | null;
	/** The token under which a worker last gave it up, by which a repeat knows its own work. */
	readonly last_token: string | null;
	/** There while a step of its cancelled run goes on: until when that step's worker counts as alive. */
	readonly lingers_until: number | null;
	/** It is 0 only for a job that has no progress and nothing to undo. */
	readonly starts: number;
	readonly retries: number;
	readonly restarts: number;
	/** How many callers have not given up. */
	readonly callers: number;
	/** Whether anyone but its submitter has waited for it. */
	readonly is_awaited: 0 | 1;
	/** The mark of the call of `cancel`, or `abandoned` if its callers gave up. */
	readonly cancel_mark: string | null;
	readonly is_sealed: 0 | 1;
	/** How many messages it was ever sent. */
	readonly messages: number;
	/** Its `WaitRecord`s as JSON, from when it is parked until it is taken. */
	readonly waits: string | null;
	/** For how long it is kept after it has succeeded. */
	readonly keep: number;
	readonly submitted_at: number;
	readonly started_at: number | null;
	/** Both are there exactly if it is `completed` or `failed`. */
	readonly finished_at: number | null;
	readonly expires_at: number | null;
};

/** The fields that hold how a job has ended, beside `fields.failure`. The reason is as `escapeText` gives it. */
export const resultField = 'chainbus:result';
export const reasonField = 'chainbus:reason';

/** The `urgency` of a job that goes before all priorities. */
export const urgent = Number.MAX_VALUE;

/** The `cancel_mark` of a job whose callers have all given up. */
export const abandoned = 'abandoned';

/**
By default PostgreSQL would wait until a fifth of the table is dead, and leave the indexes out while few pages are. With
many finished jobs, each look for a waiting one would pass all those dead entries.
*/
const vacuumedOften = ' with (autovacuum_vacuum_scale_factor = 0.02, vacuum_index_cleanup = true)';

/** The condition that a job still takes events. */
export const isCollecting = 'collects is not null and starts = 0 and finished_at is null';

/** How the tables are called in a statement. */
export const jobTableNames = (names: Names) =>
	({
		jobs: names.table('jobs'),
		records: names.table('job_records'),
		fields: names.table('job_fields'),
		callers: names.table('job_callers'),
		messages: names.table('job_messages'),
		queues: names.table('queues'),
		receipts: names.table('receipts'),
		events: names.table('job_events'),
		collected: names.table('collected'),
	}) as const;

/**
Only `jobs` is updated as a job moves, so all that may be large is apart. Whoever writes a job's rows in another table
has locked its row in `jobs`, and `deleteJobs` removes them together, which saves the cost of foreign keys.
Each state has a partial index, so that finished and sleeping jobs are in nobody's way.
*/
export const jobTables: Tables = names => {
	const {jobs, records, fields, callers, messages, queues, receipts, events, collected} = jobTableNames(names);
	const isPostgres = names.kind === 'postgres';
	const identity = isPostgres ? 'bigint generated always as identity primary key' : 'integer primary key autoincrement';
	const jobAsKey = isPostgres ? 'bigint primary key' : 'integer primary key';
	const name = isPostgres ? 'text collate "C"' : 'text';
	const index = (title: string, definition: string): string => `create index ${names.index(title)} on ${definition}`;
	const unique = (title: string, definition: string): string =>
		`create unique index ${names.index(title)} on ${definition}`;

	return [
		`create table ${jobs} (
	id ${identity},
	queue ${name} not null,
	job_id ${name} not null,
	id_status text not null default 'current',
	job_key ${name} not null,
	event ${name} not null,
	is_subscriber boolean not null,
	state text not null,
	priority double precision not null,
	urgency double precision not null,
	ready_at bigint not null,
	line ${name},
	lane ${name} not null default '',
	place bigint,
	has_key boolean not null default false,
	per_key bigint not null default 1,
	seat bigint not null default 0,
	collects ${name},
	collected bigint,
	collected_bytes bigint,
	held_back_at bigint,
	token ${name},
	lease_until bigint,
	last_token text,
	lingers_until bigint,
	starts integer not null default 0,
	retries integer not null default 0,
	restarts integer not null default 0,
	callers integer not null default 1,
	is_awaited boolean not null default false,
	cancel_mark ${name},
	is_sealed boolean not null default false,
	messages integer not null default 0,
	waits text,
	keep bigint not null,
	submitted_at bigint not null,
	started_at bigint,
	finished_at bigint,
	expires_at bigint
)${isPostgres ? vacuumedOften : ''}`,
		unique('jobs_current', `${jobs} (job_id, queue) where id_status = 'current'`),
		index('jobs_replaced', `${jobs} (queue, job_id) where id_status <> 'current'`),
		index('jobs_waiting', `${jobs} (queue, urgency desc, ready_at, id) where state = 'waiting'`),
		index('jobs_delayed', `${jobs} (queue, ready_at, id) where state = 'delayed'`),
		index('jobs_running', `${jobs} (queue, id) where state = 'running'`),
		index('jobs_blocked', `${jobs} (queue, line, lane, coalesce(place, id)) where state = 'blocked'`),
		// This is what keeps too many jobs of one key from running at once, in whichever order they are committed.
		unique('jobs_with_key', `${jobs} (queue, line, lane, seat) where has_key`),
		unique('jobs_collecting', `${jobs} (queue, collects) where ${isCollecting}`),
		index('jobs_held_back', `${jobs} (queue, id) where held_back_at is not null`),
		index('jobs_lingering', `${jobs} (queue, id) where lingers_until is not null`),
		index('jobs_finished', `${jobs} (queue, state, finished_at, id) where finished_at is not null`),
		index('jobs_expiring', `${jobs} (expires_at) where expires_at is not null`),
		// These are only for listings. The event comes first, so that no other statement is planned with them.
		index('jobs_waiting_by_event', `${jobs} (event, queue, urgency desc, ready_at, id) where state = 'waiting'`),
		index('jobs_delayed_by_event', `${jobs} (event, queue, ready_at, id) where state = 'delayed'`),
		index('jobs_blocked_by_event', `${jobs} (event, queue, id) where state = 'blocked'`),
		index('jobs_finished_by_event', `${jobs} (event, queue, state, finished_at, id) where finished_at is not null`),
		index('jobs_blocked_listed', `${jobs} (queue, id) where state = 'blocked'`),
		// It makes these the row's key, so `for key share` keeps out a change of worker and a cancel, but not a renewal.
		...(isPostgres ? [unique('jobs_fence', `${jobs} (id, token, cancel_mark)`)] : []),

		// SQLite reads a row from its start, so the `head` comes first.
		`create table ${records} (
	job ${jobAsKey},
	head text,
	record text not null
)`,

		// Checkpoints and the like, by the names in `format/records.ts`.
		`create table ${fields} (
	job bigint not null,
	name ${name} not null,
	value text not null,
	primary key (job, name)
)`,

		// A job's first caller has a row only if it is a step of a `parent`, or has left.
		`create table ${callers} (
	job bigint not null,
	caller ${name} not null,
	parent bigint,
	has_left boolean not null default false,
	primary key (job, caller)
)`,
		index('job_callers_parent', `${callers} (parent) where parent is not null`),

		// A message that was received has no `body`, and stays for its `digest`, which is that of its name and key.
		`create table ${messages} (
	job bigint not null,
	number integer not null,
	name ${name} not null,
	digest ${name} not null,
	body text,
	primary key (job, digest)
)`,
		index('job_messages_unread', `${messages} (job, number) where body is not null`),

		// The events that a job has collected after its first, each as the record that its own job would have had.
		`create table ${events} (
	job bigint not null,
	number bigint not null,
	record text not null,
	primary key (job, number)
)`,

		// That an event was collected, by its key or its job id. A repeat is known by this for as long as a job's id would be.
		`create table ${collected} (
	queue ${name} not null,
	receipt ${name} not null,
	expires_at bigint not null,
	primary key (queue, receipt)
)`,
		index('collected_expiring', `${collected} (expires_at)`),

		// A queue has a row only if it has limits, or keeps results for longer than the default.
		`create table ${queues} (
	queue ${name} primary key,
	keep bigint,
	concurrency bigint,
	rate_cap bigint,
	rate_interval bigint,
	window_until bigint not null default 0,
	window_starts bigint not null default 0
)`,

		// That a caller has fetched a failure. It outlasts a retry and a removal of the job.
		`create table ${receipts} (
	job bigint not null,
	retries integer not null,
	expires_at bigint not null,
	primary key (job, retries)
)`,
	];
};
