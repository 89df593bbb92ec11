import type {JobRecord, SealRecord} from '../../queue/format/records.js';
import type {NewJob} from '../../queue/store/jobs.js';
import type {Lease} from '../../queue/store/lease.js';
import type {TickStore} from '../../queue/store/schedules.js';
import type {Aftermath, Rule} from '../aftermath.js';
import {type Program, rows} from '../database.js';
import type {Dialect} from '../dialect.js';
import {addJobs} from '../jobs/adding.js';
import type {Effects} from '../jobs/effects.js';
import {requeue} from '../jobs/parking.js';
import type {SqlLease} from '../lease.js';
import type {WorkerLink} from '../link.js';
import {type ScheduleRow, schedulesTable} from './tables.js';
import {lockSchedule, queueTick, readTickId} from './ticks.js';

/** A job that has started and sleeps does not count, as ticks may overlap. */
function* hasWaitingJob(sql: Dialect, {queue, latest_job}: ScheduleRow): Program<boolean> {
	const found = yield* rows(
		`select 1 from ${sql.jobs} where job_id = $1 and queue = $2 and id_status = 'current'
		and finished_at is null and (starts = 0 or state = 'blocked')`,
		latest_job,
		queue,
	);
	return found.length > 0;
}

function* passTick(sql: Dialect, effects: Effects, queue: string, tickId: string, job: NewJob): Program<void> {
	const {digest, time} = readTickId(tickId);
	const schedule = yield* lockSchedule(sql, queue, digest);
	if (schedule?.tick !== tickId) {
		return;
	}

	const isLeftOut = yield* hasWaitingJob(sql, schedule);
	if (!isLeftOut) {
		yield* addJobs(sql, effects, [{queue, job, keep: schedule.keep, kind: 'delivery'}]);
	}

	yield* rows(
		`update ${schedulesTable(sql)} set latest_at = $3, latest_job = $4 where queue = $1 and digest = $2`,
		queue,
		digest,
		time,
		isLeftOut ? schedule.latest_job : job.jobId,
	);
	yield* queueTick(sql, effects, {...schedule, latest_at: time});
}

export class SqlTickStore implements TickStore {
	readonly #link: WorkerLink;
	readonly #sql: Dialect;
	readonly #aftermath: Aftermath;

	constructor(link: WorkerLink, sql: Dialect, aftermath: Aftermath) {
		this.#link = link;
		this.#sql = sql;
		this.#aftermath = aftermath;
	}

	timeOf(tick: Lease): number {
		return readTickId(tick.jobId).time;
	}

	/** The schedule's row names another tick from then on, which does what a seal would. */
	queueJob(tick: Lease, seal: SealRecord, job: NewJob): Promise<boolean> {
		return this.#commit(effects => passTick(this.#sql, effects, this.#link.location, tick.jobId, job));
	}

	async requeue(lease: Lease, record: JobRecord): Promise<void> {
		await this.#commit(effects => requeue(this.#sql, effects, (lease as SqlLease).hold, record));
	}

	/** Gives false if it had to stop. */
	async #commit(rule: Rule<void>): Promise<boolean> {
		const commit = (): Promise<boolean> => this.#aftermath.commit('transaction', rule).then(() => true);
		return (await this.#link.persist(commit, this.#link.whileHolding)) ?? false;
	}
}
