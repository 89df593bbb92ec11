import {fields, type JobRecord} from '../../queue/format/records.js';
import type {ChildAddress} from '../../queue/store/jobs.js';
import {type Program, rows} from '../database.js';
import {type Dialect, list} from '../dialect.js';
import {isCurrentAt, listOfAddresses, nameOf, readRecord} from './finding.js';
import type {Hold} from './holding.js';
import {type Addition, addressOf} from './inserting.js';
import {firstInLaneOf, isWithinLaneOf} from './lines.js';
import {earlierToTake} from './reused-ids.js';
import type {JobRow} from './tables.js';

/** The unfinished jobs on its own queue that wait for an addition, the nearest first. */
export type AncestorsOf = (addition: Addition) => JobRow[];

/** A condition on the job which `alias` names: that a worker could take it now. */
export const isTakeable = (sql: Dialect, alias: string): string =>
	`(${alias}.state = 'waiting' or ${alias}.state = 'delayed' and ${alias}.ready_at <= ${sql.now})`;

/** The lock keeps an ancestor from ending, and so from passing its key on, before it can see its new child. */
export function* lockAncestors(sql: Dialect, additions: readonly Addition[]): Program<AncestorsOf> {
	const addressesOf = ({queue, job}: Addition): Array<{queue: string; job_id: string}> =>
		(job.record.ancestors ?? []).map(job_id => ({queue, job_id}));
	const addresses = new Map(additions.flatMap(addressesOf).map(address => [nameOf(address), address]));
	if (addresses.size === 0) {
		return () => [];
	}

	const found = yield* sql.together<JobRow>(
		{
			addresses: listOfAddresses([...addresses.values()]),
			'known(job)': `
				select j.id from addresses a join ${sql.jobs} j on ${isCurrentAt('a')}
				union all
				select j.id from addresses a join ${sql.jobs} j
					on j.id_status <> 'current' and j.queue = a.queue and j.job_id = a.job_id
				where j.token is not null`,
		},
		`select j.* from known join ${sql.jobs} j on j.id = known.job where j.finished_at is null
		order by j.id ${sql.lock('key share', 'j')}`,
	);

	// A worker knows its job by the id that it took it under, which a later job may have by now.
	const byName = new Map<string, JobRow>();
	for (const job of found) {
		if (job.state === 'running' || !byName.has(nameOf(job))) {
			byName.set(nameOf(job), job);
		}
	}

	return addition => addressesOf(addition).flatMap(address => byName.get(nameOf(address)) ?? []);
}

/** The nearest ancestor that runs lends a job its slot, and passes an abort on to it. */
export function* noteChildren(sql: Dialect, additions: readonly Addition[], ancestorsOf: AncestorsOf): Program<void> {
	const children = additions.flatMap(addition => {
		const parent = ancestorsOf(addition).find(({state}) => state === 'running');
		return parent === undefined ? [] : [{...addressOf(addition), caller: addition.job.record.key, parent: parent.id}];
	});
	if (children.length > 0) {
		yield* sql.together(
			{children: list({queue: 'text', job_id: 'text', caller: 'text', parent: 'bigint'}, children)},
			`insert into ${sql.callers} (job, caller, parent)
			select j.id, c.caller, c.parent from children c join ${sql.jobs} j on ${isCurrentAt('c')}
			where j.finished_at is null
			on conflict (job, caller) do update set parent = excluded.parent`,
		);
	}
}

/**
The id of a child that could start now, or else of a job whose turn it has to be before a child can have its own: the
holder of its key, or an earlier job of its id.
*/
export function* findChildToTake(sql: Dialect, {job, token}: Hold): Program<number | undefined> {
	const [found] = yield* rows<{job: number}>(
		`select job from (
			select case when c.state <> 'blocked' then c.id else coalesce(
				${earlierToTake(sql, 'c')},
				(select other.id from ${sql.jobs} other
					where other.has_key and ${isWithinLaneOf('c')} and ${isTakeable(sql, 'other')} limit 1),
				(select ${earlierToTake(sql, 'ahead')} from ${sql.jobs} ahead where ahead.id = ${firstInLaneOf(sql, 'c')})
			) end as job, c.id as child
			from ${sql.callers} k join ${sql.jobs} c on c.id = k.job
			where k.parent = $1 and (c.state = 'blocked' or ${isTakeable(sql, 'c')})
		) candidates
		where job is not null and exists (select 1 from ${sql.jobs} where id = $1 and token = $2)
		order by child limit 1`,
		job,
		token,
	);
	return found?.job;
}

/** The children that a job awaits on other queues. They are noted by its worker, and not as they are added. */
export function* readChildrenElsewhere(sql: Dialect, job: number): Program<ChildAddress[]> {
	const found = yield* rows<{value: string}>(
		`select value from ${sql.fields} where job = $1 and name like '${fields.childElsewhere}%'`,
		job,
	);
	return found.map(({value}) => JSON.parse(value) as ChildAddress);
}

/** Gives the event of an awaited child that sleeps or has a delay. One that was handed back does not count. */
export function* findSleepingChild(sql: Dialect, job: number): Program<string | undefined> {
	const elsewhere = yield* readChildrenElsewhere(sql, job);
	const [sleeper] = yield* sql.together<Pick<JobRow, 'id'>>(
		{
			addresses: listOfAddresses(elsewhere.map(({location, jobId}) => ({queue: location, job_id: jobId}))),
			'children(job)': `
				select job from ${sql.callers} where parent = $1
				union all select j.id from addresses a join ${sql.jobs} j on ${isCurrentAt('a')}`,
		},
		`select j.id from children join ${sql.jobs} j on j.id = children.job
		where j.state = 'delayed' and (j.waits is not null or j.starts = 0) limit 1`,
		job,
	);
	return sleeper && (JSON.parse(yield* readRecord(sql, sleeper.id)) as JobRecord).event;
}
