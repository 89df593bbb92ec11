import {Scope, watch} from '../common/cancellation.js';
import {every} from '../queue/every.js';
import {
	type FailureRecord,
	fields as fieldNames,
	type JobRecord,
	type ResultRecord,
	type SealRecord,
	type WaitRecord,
} from '../queue/format/records.js';
import type {JobFields, NewJob} from '../queue/store/jobs.js';
import type {Lease, LeaseEnd, LeaseStatus, Received, Sealed} from '../queue/store/lease.js';
import type {Aftermath, Rule} from './aftermath.js';
import type {Batcher} from './batcher.js';
import type {Mode} from './database.js';
import type {Dialect} from './dialect.js';
import {type Addition, addJobs} from './jobs/adding.js';
import {leaveChildren} from './jobs/cancelling.js';
import {findSleepingChild} from './jobs/children.js';
import {readCollected} from './jobs/collecting.js';
import type {Ended, Ending} from './jobs/ending.js';
import {type FieldsWrite, type Hold, readHolds} from './jobs/holding.js';
import {receiveMessage} from './jobs/mail.js';
import {releaseJob} from './jobs/parking.js';
import {wasHeard} from './jobs/results.js';
import {beginLingering, endLingering, renewLingering} from './jobs/reused-ids.js';
import {queueElsewhere} from './jobs/sealing.js';
import {abandoned, reasonField, resultField} from './jobs/tables.js';
import type {TakenJob} from './jobs/taking.js';
import {queueOnce} from './jobs/telling.js';
import type {LeaseBatches} from './lease-batches.js';
import type {WorkerLink} from './link.js';
import {noOtherServices} from './services/service-store.js';
import {escapeText, storedName} from './text.js';

/** The longest between two signs of life of a worker on which a step lingers. Most of them store nothing. */
const lingerInterval = 100;

/** What a lease needs of the store that made it. */
export type LeaseHost = {
	readonly link: WorkerLink;
	readonly sql: Dialect;
	readonly aftermath: Aftermath;
	readonly batches: LeaseBatches;
	readonly lockDuration: number;
	takeChildOf(parent: Hold): Promise<Lease | undefined>;
	/** Told when a job has ended. */
	noteRoom(): void;
	/** Told when a job is left to other workers. */
	noteHandBack(): void;
};

export class SqlLease implements Lease {
	readonly link: WorkerLink;
	readonly sql: Dialect;
	readonly hold: Hold;
	readonly jobId: string;
	readonly event: string;
	readonly data: JobRecord;
	readonly isFirstStart: boolean;
	readonly #round: Pick<TakenJob, 'id' | 'retries' | 'keep'>;
	readonly #host: LeaseHost;
	/** There while a write is on its way. Other operations go by other connections, and must not overtake it. */
	#writing: Promise<unknown> | undefined;

	constructor({id, job_id, starts, retries, keep, record}: TakenJob, token: string, host: LeaseHost) {
		this.link = host.link;
		this.sql = host.sql;
		this.hold = {job: id, token};
		this.jobId = job_id;
		this.data = JSON.parse(record) as JobRecord;
		this.event = this.data.event;
		this.isFirstStart = starts === 1;
		this.#round = {id, retries, keep};
		this.#host = host;
	}

	async open(): Promise<JobFields | undefined> {
		const fields = await this.#submit(this.#host.batches.opens, this.hold);

		// It was handed back while it waited to run alone.
		if (fields !== undefined && fieldNames.waitsToRunAlone in fields) {
			await this.write({}, [fieldNames.waitsToRunAlone]);
		}

		return fields;
	}

	readCollected(): Promise<string[] | undefined> {
		return this.#run('read', () => readCollected(this.sql, 'j.id = $1', this.hold.job));
	}

	write(fields: JobFields, remove: readonly string[] = []): Promise<LeaseStatus> {
		return this.#write({hold: this.hold, fields, remove});
	}

	/** No other job has this one's identity, so the key is not needed. */
	async writeLate(key: string, fields: JobFields, remove: readonly string[] = []): Promise<void> {
		await this.#write({hold: {job: this.hold.job, token: null}, fields, remove});
	}

	async receive(path: string, name: string): Promise<Received> {
		return (await this.#run('statements', () => receiveMessage(this.sql, this.hold, path, name))) ?? {status: 'lost'};
	}

	async park(waits: readonly WaitRecord[]): Promise<LeaseStatus | 'parked'> {
		return (await this.#submit(this.#host.batches.parkings, {hold: this.hold, waits})) ?? 'lost';
	}

	async seal(record: SealRecord, jobs: readonly NewJob[], isExposed: boolean): Promise<Sealed> {
		const additions = this.#additionsOf(jobs);
		const sealing = {hold: this.hold, seal: JSON.stringify(record), additions, isExposed};
		const sealed = await this.#submit(this.#host.batches.sealings, sealing);
		return sealed ?? {status: 'lost', blocked: [], others: noOtherServices};
	}

	queueElsewhere(queue: string, key: string, jobs: readonly NewJob[]): Promise<string[] | undefined> {
		const additions = jobs.map(job => ({queue: storedName(queue), job, keep: undefined, kind: 'news'}) as const);
		return this.#run('transaction', effects => queueElsewhere(this.sql, effects, this.hold, queue, additions));
	}

	queueOnce(note: string, jobs: readonly NewJob[], fields: JobFields): Promise<string[] | undefined> {
		const additions = this.#additionsOf(jobs);
		return this.#run('transaction', effects => queueOnce(this.sql, effects, this.hold, note, additions, fields));
	}

	async queueLate(jobs: readonly NewJob[]): Promise<void> {
		await this.#run('transaction', effects => addJobs(this.sql, effects, this.#additionsOf(jobs)));
	}

	async wasCancelledById(): Promise<boolean> {
		const [held] = (await this.#run('read', () => readHolds(this.sql, [this.hold]))) ?? [];
		return (held?.cancel_mark ?? abandoned) !== abandoned;
	}

	async linger(ended: Promise<void>): Promise<void> {
		const {sql, link, lockDuration} = this.#host;
		const {job} = this.hold;
		await this.#run('statements', () => beginLingering(sql, job, lockDuration));
		const lingering = new Scope();
		const unwatch = watch({scope: link.untilClosed}, () => lingering.abort(undefined));
		void every(Math.min(lingerInterval, lockDuration / 4), lingering, () =>
			this.#run('statements', () => renewLingering(sql, job, lockDuration)),
		);
		void ended.then(() => {
			unwatch();
			lingering.abort(undefined);
			return this.#run('statements', effects => endLingering(sql, effects, job));
		});
	}

	complete(result: ResultRecord): Promise<LeaseEnd> {
		return this.#end('completed', {[resultField]: JSON.stringify(result)});
	}

	fail(failure: FailureRecord, reason: string): Promise<Ended> {
		return this.#end('failed', {[fieldNames.failure]: JSON.stringify(failure), [reasonField]: escapeText(reason)});
	}

	async wasHeard(): Promise<boolean> {
		return (await this.#run('read', () => wasHeard(this.sql, this.#round))) ?? false;
	}

	async release(delay: number): Promise<void> {
		if (delay > 0) {
			this.#host.noteHandBack();
		}

		await this.#run('statements', effects => releaseJob(this.sql, effects, this.hold, delay));
	}

	takeChild(): Promise<Lease | undefined> {
		return this.#host.takeChildOf(this.hold);
	}

	findSleepingChild(): Promise<string | undefined> {
		return this.#run('read', () => findSleepingChild(this.sql, this.hold.job));
	}

	async leaveChildren(): Promise<void> {
		await this.#run('transaction', effects => leaveChildren(this.sql, effects, this.hold));
	}

	trace<Result>(work: () => Promise<Result>): Promise<Result> {
		return work();
	}

	#additionsOf(jobs: readonly NewJob[]): Addition[] {
		return jobs.map(job => ({queue: this.link.location, job, keep: this.#round.keep, kind: 'news'}));
	}

	async #write(write: FieldsWrite): Promise<LeaseStatus> {
		const {link} = this;
		const writing = link.unlessStopped(this.#host.batches.writes.submit(write, link.whileHolding));
		this.#writing = writing;
		const status = await writing;
		if (this.#writing === writing) {
			this.#writing = undefined;
		}

		return status ?? 'lost';
	}

	/** It takes no next job: the worker's next take is one statement for all the slots that this batch frees. */
	async #end(state: Ending['state'], fields: Ending['fields']): Promise<Ended> {
		const ending = {hold: this.hold, state, fields, hasWaiter: this.data.wait !== false};
		const ended = await this.#submit(this.#host.batches.endings, ending);
		this.#host.noteRoom();
		return ended ?? {status: 'lost', isAwaited: false};
	}

	async #submit<Request, Reply>(batcher: Batcher<Request, Reply>, request: Request): Promise<Reply | undefined> {
		await this.#writing;
		return this.link.unlessStopped(batcher.submit(request, this.link.whileHolding));
	}

	async #run<Result>(mode: Mode, rule: Rule<Result>): Promise<Result | undefined> {
		await this.#writing;
		return this.link.persist(() => this.#host.aftermath.commit(mode, rule), this.link.whileHolding);
	}
}
