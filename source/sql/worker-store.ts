import type {Scope} from '../common/cancellation.js';
import type {JobRecord} from '../queue/format/records.js';
import type {HeldBackJobs} from '../queue/store/held-back.js';
import type {Lease, LeaseStatus} from '../queue/store/lease.js';
import type {WorkerStore} from '../queue/store/worker-store.js';
import {Aftermath} from './aftermath.js';
import type {Dialect} from './dialect.js';
import {type Hold, readHolds, renewHolds, statusOf} from './jobs/holding.js';
import {findHeldBackToReview, reviewHeldBack} from './jobs/reused-ids.js';
import {leaseBatches} from './lease-batches.js';
import {type LeaseHost, SqlLease} from './lease.js';
import type {WorkerLink} from './link.js';
import {LinkedStore} from './linked-store.js';
import {SqlPresence} from './presence.js';
import {SqlRateStore} from './rates.js';
import {startRecovery} from './recovery.js';
import {SqlTickStore} from './schedules/tick-store.js';
import {SqlSubscriberRegistry} from './services/subscriber-registry.js';
import {startSweeping} from './sweeping.js';
import {type Taken, Taker} from './taker.js';

export type WorkerTimes = {
	readonly lockDuration: number;
	readonly stalledInterval: number;
	readonly pollInterval?: number | undefined;
};

export class SqlWorkerStore extends LinkedStore<WorkerLink> implements WorkerStore {
	readonly takesAtOnce = 100;
	readonly ticks: SqlTickStore;
	readonly rates: SqlRateStore;
	readonly heldBack: HeldBackJobs = {releaseOverdue: patience => this.#releaseOverdue(patience)};
	readonly registry: SqlSubscriberRegistry;
	readonly untilRetired: Scope;
	readonly #stalledInterval: number;
	readonly #presence: SqlPresence;
	readonly #taker: Taker;
	readonly #host: LeaseHost;

	constructor(link: WorkerLink, sql: Dialect, {stalledInterval, pollInterval = 1000, ...times}: WorkerTimes) {
		super(link);
		const lockDuration = Math.ceil(times.lockDuration);
		const aftermath = new Aftermath(link, sql);
		this.ticks = new SqlTickStore(link, sql, aftermath);
		this.rates = new SqlRateStore(link, sql, aftermath);
		this.registry = new SqlSubscriberRegistry(link, sql);
		this.untilRetired = link.untilRetired;
		this.#stalledInterval = stalledInterval;
		this.#presence = new SqlPresence(link, sql, lockDuration);
		this.#taker = new Taker(link, sql, aftermath, {lockDuration, pollInterval});
		this.#host = {
			link,
			sql,
			aftermath,
			lockDuration,
			batches: leaseBatches(link, sql, aftermath),
			takeChildOf: async parent => this.#leaseOf(await this.#taker.takeChildOf(parent)),
			noteRoom: () => this.#taker.noteRoom(),
			noteHandBack: () => this.#taker.noteHandBack(),
		};
	}

	async start(offers: readonly string[]): Promise<void> {
		const {link, sql, aftermath} = this.#host;
		await link.start(() => this.#presence.tryOut(offers));
		this.#taker.listen();
		startRecovery(link, sql, aftermath, this.#stalledInterval);
		startSweeping(link, sql, aftermath);
	}

	async take(): Promise<Lease | undefined> {
		return this.#leaseOf(await this.#taker.take());
	}

	waitForJobs(): Promise<void> {
		return this.#taker.waitForJobs();
	}

	wake(): void {
		this.#taker.wake();
	}

	async renew(leases: readonly Lease[]): Promise<LeaseStatus[]> {
		const holds = (leases as readonly SqlLease[]).map(({hold}) => hold);
		return (await this.link.persist(() => this.#renew(holds), this.link.whileHolding)) ?? leases.map(() => 'lost');
	}

	announce(offers: readonly string[]): Promise<'known' | 'new' | undefined> {
		return this.#presence.announce(offers);
	}

	isOffered(offer: string): Promise<boolean> {
		return this.#presence.isOffered(offer);
	}

	retire(): Promise<void> {
		this.untilRetired.abort(undefined);
		return this.#presence.retire();
	}

	#leaseOf(taken: Taken | undefined): Lease | undefined {
		return taken && new SqlLease(taken.job, taken.token, this.#host);
	}

	/** Most calls only read. A lease is renewed when a quarter of it has passed by the database's clock. */
	async #renew(holds: readonly Hold[]): Promise<LeaseStatus[]> {
		const {link, sql, lockDuration} = this.#host;
		const held = await link.database.run('read', () => readHolds(sql, holds));
		const due = holds.filter((hold, nth) => (held[nth]?.time_left ?? Infinity) <= lockDuration * 0.75);
		if (due.length > 0) {
			await link.database.run('statements', () => renewHolds(sql, due, lockDuration));
		}

		return held.map(statusOf);
	}

	async #releaseOverdue(patience: number): Promise<JobRecord[]> {
		const {link, sql, aftermath} = this.#host;
		const review = async (): Promise<JobRecord[]> => {
			const found = await link.database.run('read', () => findHeldBackToReview(sql, link.location, patience));
			return found.length === 0
				? []
				: aftermath.commit('transaction', effects => reviewHeldBack(sql, effects, link.location, patience));
		};

		return (await link.persist(review, link.whileTaking)) ?? [];
	}
}
