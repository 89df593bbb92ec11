import type {Scope} from '../../common/cancellation.js';
import {noop} from '../../common/promises.js';
import {type FailureRecord, formatVersion} from '../../queue/format/records.js';
import type {Accepted, JobState, NewJob} from '../../queue/store/jobs.js';
import type {JobListing} from '../../queue/store/listing.js';
import type {OtherServices} from '../../queue/store/other-services.js';
import type {OutboxEntry} from '../../queue/store/outbox.js';
import type {CallerScope, Cancelled} from '../../queue/store/producer-store.js';
import type {Dialect} from '../dialect.js';
import type {ProducerLink} from '../link.js';
import {SqlProducerStore} from '../producer-store.js';
import type {Appender} from './appender.js';
import {Mover} from './mover.js';
import type {OutboxRecord} from './table.js';

/**
A store that takes part in its callers' transactions. To a caller a job exists from its commit on, so an operation that
could tell otherwise first has the outbox moved.
*/
export class OutboxProducerStore extends SqlProducerStore {
	declare readonly listing: JobListing;
	readonly #keep: number;
	readonly #appender: Appender;
	readonly #mover: Mover;
	#hasAppended = false;
	/** There while operations wait for the mover. Resolves when the latest of them has begun, or has given up. */
	#waiting: Promise<void> | undefined;

	constructor(link: ProducerLink, sql: Dialect, keep: number, appender: Appender) {
		super(link, sql, keep);
		this.#keep = keep;
		this.#appender = appender;
		this.#mover = new Mover(link, sql);
		this.listing = this.#afterMoving(this.listing);
	}

	async append(transaction: object, entry: OutboxEntry, scope: CallerScope, onSent: () => void): Promise<void> {
		const record: OutboxRecord = {format: formatVersion, queue: this.location, keep: this.#keep, ...entry};
		this.#hasAppended = true;
		await this.#appender.append(transaction, {text: JSON.stringify(record), scope, onSent, mover: this.#mover});
	}

	override add(job: NewJob, scope: CallerScope, onSent: () => void): Promise<Accepted> {
		return this.#inOrder(this.#mayOvertake([job]), scope, () => super.add(job, scope, onSent));
	}

	override deliver(jobs: readonly NewJob[], isExposed: boolean, scope: CallerScope): Promise<OtherServices> {
		return this.#inOrder(this.#mayOvertake(jobs), scope, () => super.deliver(jobs, isExposed, scope));
	}

	override deliverElsewhere(queue: string, jobs: readonly NewJob[], scope: CallerScope): Promise<void> {
		return this.#inOrder(this.#mayOvertake(jobs), scope, () => super.deliverElsewhere(queue, jobs, scope));
	}

	override find(jobId: string, scope: Scope): Promise<JobState> {
		return this.#inOrder(true, scope, () => super.find(jobId, scope));
	}

	override send(...parameters: Parameters<SqlProducerStore['send']>): ReturnType<SqlProducerStore['send']> {
		return this.#inOrder(true, parameters[4], () => super.send(...parameters));
	}

	override cancel(jobId: string, failure: FailureRecord, scope: Scope): Promise<Cancelled | undefined> {
		return this.#inOrder(true, scope, () => super.cancel(jobId, failure, scope));
	}

	override remove(jobId: string, scope: Scope): Promise<boolean> {
		return this.#inOrder(true, scope, () => super.remove(jobId, scope));
	}

	override close(): Promise<void> {
		if (this.#hasAppended) {
			this.#mover.leaveToWorkers();
		}

		return super.close();
	}

	/** Jobs without a key have no order to keep, and pay nothing for the outbox unless they could take an id from it. */
	#mayOvertake(jobs: readonly NewJob[]): boolean {
		return jobs.some(
			({record}) => (record.line ?? record.collects) !== undefined || (this.#hasAppended && record.id !== record.key),
		);
	}

	/** Operations take effect in the order of the calls, so one that need not wait still queues behind those that do. */
	#inOrder<Result>(waitsForMover: boolean, scope: Scope, operation: () => Promise<Result>): Promise<Result> {
		const earlier = this.#waiting;
		if (earlier === undefined && !waitsForMover) {
			return operation();
		}

		const moved = waitsForMover ? this.link.persist(scope, () => this.#mover.catchUp()) : undefined;
		const begun = Promise.all([earlier, moved]).then(() => ({result: operation()}));
		const waiting = Promise.allSettled([earlier, begun]).then(() => {
			if (this.#waiting === waiting) {
				this.#waiting = undefined;
			}
		});
		this.#waiting = waiting;
		return begun.then(({result}) => result);
	}

	/** Jobs can be read where nothing can be written, so a refusal only leaves the outbox out. */
	#afterMoving(listing: JobListing): JobListing {
		const move = (scope: Scope): Promise<void> =>
			this.link.repeat(() => this.#mover.catchUp(), {scope, goesOn: () => false}).catch(noop);
		return {
			countReady: scope => listing.countReady(scope),
			count: scope => move(scope).then(() => listing.count(scope)),
			facts: scope => move(scope).then(() => listing.facts(scope)),
			firstWaiting: scope => listing.firstWaiting(scope),
			unreadNames: (jobId, scope) => listing.unreadNames(jobId, scope),
			read: (jobId, scope) => move(scope).then(() => listing.read(jobId, scope)),
			readRecord: (jobId, scope) => listing.readRecord(jobId, scope),
			readCollected: (jobId, scope) => listing.readCollected(jobId, scope),
			async *list(query, scope) {
				await move(scope);
				yield* listing.list(query, scope);
			},
		};
	}
}
