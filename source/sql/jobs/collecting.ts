import {maxTime} from '../../common/time.js';
import {dueTimeOf} from '../../executor/contract/collecting.js';
import type {JobRecord} from '../../queue/format/records.js';
import {defaultKeep} from '../../queue/options.js';
import {leastKeep} from '../../queue/store/keeping.js';
import {type Parameter, type Program, rows} from '../database.js';
import {type Dialect, list} from '../dialect.js';
import {Effects} from './effects.js';
import {isCurrentAt, lockAllAt, nameOf} from './finding.js';
import {type Addition, addressOf} from './inserting.js';
import {isCollecting, type JobRow} from './tables.js';

/** A job that takes events, with what the events in hand make of it. */
type Collection = {
	/** There if it has yet to be stored. */
	readonly first?: Addition;
	readonly queue: string;
	jobId: string;
	readonly firstAt: number;
	/** Its group, until it is full. */
	group: string | null;
	count: number;
	bytes: number;
	dueAt: number;
	/** By their numbers. */
	readonly events: Map<number, JobRecord>;
};

const groupOf = ({queue, job}: Addition): string => `${job.collect!.group} ${queue}`;

const receiptOf = ({kind, job}: Addition): string =>
	job.collect!.kind === 'batch' && kind !== 'news' ? job.jobId : job.record.key;

/** Gives those that have not been collected before, each once. */
function* noteEvents(sql: Dialect, events: readonly Addition[]): Program<Addition[]> {
	const noted = yield* sql.together<{queue: string; receipt: string}>(
		{
			given: list(
				{queue: 'text', receipt: 'text', lifetime: 'bigint'},
				events.map(event => ({
					queue: event.queue,
					receipt: receiptOf(event),
					lifetime: event.job.collect!.wait + Math.min(Math.max(event.keep ?? defaultKeep, leastKeep), maxTime),
				})),
			),
		},
		`insert into ${sql.collected} (queue, receipt, expires_at)
		select queue, receipt, ${sql.now} + lifetime from given where true order by queue, receipt
		on conflict do nothing returning queue, receipt`,
	);
	const fresh = new Set(noted.map(({queue, receipt}) => `${receipt} ${queue}`));
	return events.filter(event => fresh.delete(`${receiptOf(event)} ${event.queue}`));
}

/** The lock keeps a worker from taking them. By their groups. */
function* lockOpen(sql: Dialect, events: readonly Addition[]): Program<Map<string, Collection>> {
	const groups = new Map(events.map(event => [groupOf(event), {queue: event.queue, name: event.job.collect!.group}]));
	const found = yield* sql.together<JobRow>(
		{wanted: list({queue: 'text', name: 'text'}, [...groups.values()])},
		`select j.* from wanted w join ${sql.jobs} j on j.queue = w.queue and j.collects = w.name and ${isCollecting}
		order by j.id ${sql.lock('no key update', 'j')}`,
	);
	return new Map(
		found.map(job => [
			`${job.collects} ${job.queue}`,
			{
				queue: job.queue,
				jobId: job.job_id,
				firstAt: job.submitted_at,
				group: job.collects,
				count: job.collected!,
				bytes: job.collected_bytes!,
				dueAt: job.ready_at,
				events: new Map(),
			},
		]),
	);
}

function close(collection: Collection, now: number): void {
	collection.group = null;
	collection.dueAt = Math.min(collection.dueAt, now);
}

/** Puts each event into the open collection of its group, or begins one with it. Gives all, the earlier ones first. */
function distribute(events: readonly Addition[], open: Map<string, Collection>, now: number): Collection[] {
	const all = [...open.values()];
	for (const event of events) {
		const {
			queue,
			job: {jobId, record, collect},
		} = event;
		const {kind, group, size, bytes} = collect!;
		let collection = open.get(groupOf(event));
		if (collection?.group && (collection.count >= size || (bytes > 0 && collection.bytes + bytes > record.maxBytes))) {
			close(collection, now);
		}

		if (collection?.group) {
			collection.events.set(kind === 'batch' ? collection.count : 1, record);
		} else {
			collection = {first: event, queue, jobId, firstAt: now, group, count: 0, bytes: 0, dueAt: now, events: new Map()};
			open.set(groupOf(event), collection);
			all.push(collection);
		}

		collection.count++;
		collection.bytes += bytes;
		collection.dueAt = dueTimeOf(collect!, collection.firstAt, now);
		if (collection.count >= size) {
			close(collection, now);
		}
	}

	return all;
}

/** Gives the jobs of new collections. One whose id is taken by a job that has not succeeded gets its spare id. */
function* jobsOf(sql: Dialect, begun: readonly Collection[]): Program<Addition[]> {
	const known =
		begun.length === 0
			? []
			: yield* lockAllAt(
					sql,
					begun.map(({first}) => addressOf(first!)),
				);
	const taken = new Set(
		known.filter(job => !(job.state === 'completed' && job.is_subscriber) && job.cancel_mark === null).map(nameOf),
	);
	return begun.map(collection => {
		const first = collection.first!;
		const {record, collect} = first.job;
		const name = nameOf(addressOf(first));
		const {id, jobId} = taken.has(name) ? collect!.spare : {id: record.id, jobId: first.job.jobId};
		taken.add(name);
		collection.jobId = jobId;
		return {...first, kind: 'news', job: {...first.job, jobId, record: {...record, id}, dueAt: collection.dueAt}};
	});
}

/** A job that waits only for a worker keeps its place. */
function* store(sql: Dialect, collections: readonly Collection[]): Program<void> {
	if (collections.length === 0) {
		return;
	}

	const events = collections.flatMap(({events}, nth) =>
		Array.from(events, ([number, record]) => ({nth, number, record: JSON.stringify(record)})),
	);
	yield* sql.together(
		{
			changes: list(
				{
					nth: 'bigint',
					queue: 'text',
					job_id: 'text',
					name: 'text',
					total: 'bigint',
					bytes: 'bigint',
					due_at: 'bigint',
				},
				collections.map(({queue, jobId, group, count, bytes, dueAt}, nth) => ({
					nth,
					queue,
					job_id: jobId,
					name: group,
					total: count,
					bytes,
					due_at: dueAt,
				})),
			),
			given: list({nth: 'bigint', number: 'bigint', record: 'text'}, events),
			'found(nth, job, name, total, bytes, due_at)': `
				select c.nth, j.id, c.name, c.total, c.bytes, c.due_at from changes c join ${sql.jobs} j on ${isCurrentAt('c')}`,
			added: `
				insert into ${sql.events} (job, number, record)
				select found.job, g.number, g.record from given g join found on found.nth = g.nth where true
				on conflict (job, number) do update set record = excluded.record`,
		},
		`update ${sql.jobs} set collects = found.name, collected = found.total, collected_bytes = found.bytes,
			ready_at = case when state = 'waiting' then ready_at else found.due_at end
		from found where id = found.job`,
	);
}

/**
Within a transaction, puts events into the jobs that collect them. Whoever loses a race to begin one meets a unique
index, and is run again.
*/
export function* collectEvents(
	sql: Dialect,
	effects: Effects,
	given: readonly Addition[],
	addJobs: (additions: Addition[]) => Program<unknown>,
): Program<void> {
	const events = yield* noteEvents(sql, given);
	const open = yield* lockOpen(sql, events);
	const [clock] = yield* rows<{now: number}>(`select ${sql.now} as now`);
	const all = distribute(events, open, clock!.now);
	const begun = all.filter(({first}) => first !== undefined);

	// A group has one open job at a time, so those that are full go first.
	yield* store(
		sql,
		all.filter(({first}) => first === undefined),
	);
	yield* addJobs(yield* jobsOf(sql, begun));
	yield* store(sql, begun);
	for (const {queue} of all) {
		effects.readyQueues.add(queue);
	}
}

/** @param job A condition on `j`. */
export function* readCollected(sql: Dialect, job: string, ...values: Parameter[]): Program<string[]> {
	const found = yield* rows<{record: string}>(
		`select e.record from ${sql.jobs} j join ${sql.events} e on e.job = j.id where ${job} order by e.number`,
		...values,
	);
	return found.map(({record}) => record);
}
