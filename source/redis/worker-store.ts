import type {JobJson, RedisQueueBackend, WorkerOptions} from 'bullmq';
import {race, type Scope, sleep} from '../common/cancellation.js';
import {logWarning} from '../common/logger.js';
import {noop} from '../common/promises.js';
import {every} from '../queue/every.js';
import {startPersistence} from '../queue/link/persistence.js';
import type {Lease, LeaseStatus} from '../queue/store/lease.js';
import type {WorkerStore} from '../queue/store/worker-store.js';
import {BullmqGuard} from './bullmq-guard.js';
import type {Connection} from './connection.js';
import {RedisHeldBackJobs} from './held-back.js';
import {type LeaseHost, RedisLease} from './lease.js';
import {LinkedStore} from './linked-store.js';
import {ManualWorker} from './manual-worker.js';
import type {LinkOptions} from './queue-link.js';
import {RedisRateStore} from './rate-store.js';
import {RemoteSubscriptions} from './remote-subscriptions.js';
import {RedisSubscriberRegistry} from './subscriber-registry.js';
import {RedisTickStore} from './tick-store.js';
import {WorkerLink} from './worker-link.js';

export type BullOptions = Partial<Omit<WorkerOptions, 'connection'>>;

type LockOptions = {readonly lockDuration: number; readonly stalledInterval: number};

/** Redis being back, and a rate limit being lifted, are noticed within a second. */
const defaults = {drainDelay: 5, runRetryDelay: 1000, maximumRateLimitDelay: 1000};

/** An offer as the scripts for presence store it. */
const lineOf = (offer: string): string => `\n${JSON.stringify(offer)}\n`;

export class RedisWorkerStore extends LinkedStore<WorkerLink> implements WorkerStore {
	readonly takesAtOnce = 1;
	readonly ticks: RedisTickStore;
	readonly heldBack = new RedisHeldBackJobs(this.link);
	readonly rates = new RedisRateStore(this.link);
	readonly registry: RedisSubscriberRegistry;
	readonly untilRetired: Scope;
	readonly #options: LinkOptions;
	readonly #settings: BullOptions & LockOptions & typeof defaults;
	readonly #blocking: Connection;
	readonly #worker: ManualWorker;
	readonly #backend: RedisQueueBackend;
	readonly #guard: BullmqGuard;
	readonly #host: LeaseHost;
	#tokens = 0;
	#limitedUntil = 0;
	/** When the next delayed job is due. */
	#dueAt = Infinity;
	#blockedUntil = 0;
	#canBlockBriefly = true;

	constructor(options: LinkOptions, given: BullOptions & LockOptions) {
		const maxBackoff = Math.min(Math.max(given.runRetryDelay ?? defaults.runRetryDelay, 50), 2000);
		super(new WorkerLink(options, maxBackoff));
		const {link} = this;
		const settings = {...defaults, ...given};
		this.#settings = settings;
		this.#options = options;
		this.untilRetired = link.untilRetired;

		try {
			const place = {connection: link.commands.client, prefix: options.prefix};
			this.#worker = new ManualWorker(link.name, {...settings, ...place});
		} catch (error) {
			link.close();
			throw error;
		}

		this.#backend = this.#worker.getBackend();
		this.#guard = new BullmqGuard(link, this.#backend);
		this.registry = new RedisSubscriberRegistry(link, this.#guard, options);
		this.ticks = new RedisTickStore(link, this.#worker);

		// Dashboards find a queue's workers by the name of this connection.
		this.#blocking = link.connect(
			settings.drainDelay * 1000,
			this.#backend.clientName(settings.name ? `:w:${settings.name}` : ''),
		);
		this.#host = {
			link,
			backend: this.#backend,
			remoteSubscriptions: new RemoteSubscriptions(),
			logger: options.logger,
			lockDuration: settings.lockDuration,
			maxStartedAttempts: settings.maxStartedAttempts,
			newToken: () => `${this.#worker.id}:${this.#tokens++}`,
			persist: action => this.link.persist(action, link.whileHolding),
			receive: (reply, token) => this.#receive(reply, token),
			load: async (jobId, token) =>
				jobId ? this.#adopt(await this.#backend.getJobData(jobId), jobId, token) : undefined,
			wake: () => this.wake(),
			trace: settings.telemetry && ((kind, operation, work) => this.#worker.trace(kind, operation, link.name, work)),
		};
	}

	async start(offers: readonly string[]): Promise<void> {
		const {commands} = this.link;
		const outcome = Promise.race([commands.turnedDown, this.#tryOut(offers).then(noop, (error: Error) => error)]);
		const refusal = await race(outcome, {timeout: this.#options.connectTimeout}, noop).catch(noop);
		if (refusal) {
			throw refusal;
		}

		this.link.logOutages();
		let cursors = ['0', '0'];
		this.#everyStalledInterval(async () => {
			cursors = await this.link.script('sweep', [], ...cursors);
		});
		if (!this.#settings.skipStalledCheck) {
			this.#everyStalledInterval(() => this.#backend.moveStalledJobsToWait());
		}
	}

	take(): Promise<Lease | undefined> {
		const token = this.#host.newToken();
		return this.#whileTaking(async mayHaveRun => {
			const taken = mayHaveRun
				? await this.#host.load(await this.link.script('findHeld', [], token), token)
				: undefined;
			return taken ?? this.#receive(await this.#backend.moveToActive(token, this.#settings.name), token);
		});
	}

	async waitForJobs(): Promise<void> {
		const {drainDelay, maximumRateLimitDelay} = this.#settings;
		const now = Date.now();
		if (this.#limitedUntil > now) {
			await sleep(Math.min(this.#limitedUntil - now, maximumRateLimitDelay), this.untilRetired).catch(noop);
		} else if (this.#dueAt > now) {
			this.#blockedUntil = Math.min(this.#dueAt, now + drainDelay * 1000);

			// After a lost answer there may be a job, so it does not block again.
			await this.link.persist(
				async mayHaveRun => mayHaveRun || this.#block(this.#blockedUntil - Date.now()),
				this.link.whileTaking,
				this.#blocking,
			);
			this.#blockedUntil = 0;
		}
	}

	wake(): void {
		void this.link.persist(() => this.link.script('wake', []), {goesOn: () => false});
	}

	async renew(leases: readonly Lease[]): Promise<LeaseStatus[]> {
		const statuses = await this.#host.persist(() => this.#renew(leases as readonly RedisLease[]));
		return statuses ?? leases.map(() => 'lost');
	}

	async announce(offers: readonly string[]): Promise<'known' | 'new' | undefined> {
		return this.#whileTaking(async () => ((await this.#announce(offers)) === 1 ? 'known' : 'new'));
	}

	async isOffered(offer: string): Promise<boolean> {
		return (await this.#host.persist(() => this.link.script('isOffered', [], this.#worker.id, lineOf(offer)))) !== 0;
	}

	async retire(): Promise<void> {
		this.untilRetired.abort(undefined);
		this.#blocking.close();
		await this.link.persist(() => this.link.script('retire', [], this.#worker.id), {goesOn: () => false});
	}

	async close(): Promise<void> {
		this.untilRetired.abort(undefined);
		this.link.close();
		await this.#worker.close(true);
	}

	/** Sends each kind of command that a worker needs, so that one that Redis will never accept shows at the start. */
	async #tryOut(offers: readonly string[]): Promise<void> {
		const {commands, base} = this.link;
		const persistence = startPersistence(this.link, this.untilRetired);

		// One node of a Cluster, taken for a whole Redis, refuses keys of different slots.
		await commands.persist(() => commands.client.exists(`${base}wait`, `${base}active`), persistence);
		const begin = this.#guard.before(() => Promise.all([this.#announce(offers), this.#readSettings()]));
		await commands.persist(begin, persistence);

		// A script is sent whole the first time, and by its digest after that, which is another command.
		await commands.persist(
			() => this.link.script('tryOut', []).then(() => this.link.script('tryOut', [])),
			persistence,
		);
		await this.#blocking.persist(async () => {
			await commands.persist(() => this.link.script('wake', []), persistence);
			await this.#block(1);
		}, persistence);
	}

	/** An ACL may well refuse INFO, and a worker can do without. */
	async #readSettings(): Promise<void> {
		const info = this.#settings.skipVersionCheck ? '' : await this.link.commands.client.info().catch(() => '');
		const [, policy = 'noeviction'] = /^maxmemory_policy:(\S+)/m.exec(info) ?? [];
		this.#canBlockBriefly = !/^redis_version:5\./m.test(info);
		if (policy !== 'noeviction') {
			logWarning(
				this.#options.logger,
				`Redis has \`maxmemory-policy ${policy}\`, so it drops jobs when it is full. Set it to \`noeviction\`.`,
			);
		}
	}

	async #renew(leases: readonly RedisLease[]): Promise<LeaseStatus[]> {
		const {lockDuration, lockRenewTime = lockDuration / 2, skipLockRenewal} = this.#settings;
		const now = performance.now();
		const due = new Set(leases.filter(({renewedAt}) => !skipLockRenewal && now - renewedAt >= lockRenewTime / 2));
		const statuses = await this.link.script<LeaseStatus[]>(
			'renew',
			leases.map(({jobId}) => jobId),
			...leases.flatMap(lease => [lease.token, due.has(lease) ? lockDuration : 0]),
		);
		for (const lease of due) {
			lease.renewedAt = now;
		}

		return statuses;
	}

	#block(milliseconds: number): Promise<unknown> {
		const seconds = Math.max(milliseconds, 2) / 1000;
		return this.#blocking.client.bzpopmin(
			`${this.link.base}marker`,
			this.#canBlockBriefly ? seconds : Math.ceil(seconds),
		);
	}

	#receive(reply: unknown, token: string): Promise<Lease | undefined> {
		const [json, jobId, limitedFor, dueAt] = (reply ?? []) as [JobJson?, string?, number?, number?];
		this.#limitedUntil = limitedFor ? Date.now() + limitedFor : 0;
		this.#dueAt = dueAt || Infinity;

		// The wait that is under way began without knowing of this.
		if ((this.#limitedUntil || this.#dueAt) < this.#blockedUntil) {
			this.wake();
		}

		return this.#adopt(json, jobId!, token);
	}

	async #adopt(json: JobJson | undefined, jobId: string, token: string): Promise<Lease | undefined> {
		if (!json) {
			return undefined;
		}

		const job = this.#worker.jobFrom(json, jobId, token);
		if (job.repeatJobKey) {
			await this.ticks.noteTaken(job);
		}

		return new RedisLease(job, token, this.#host);
	}

	#announce(offers: readonly string[]): Promise<number> {
		return this.link.script('announce', [], this.#worker.id, this.#settings.lockDuration, offers.map(lineOf).join(''));
	}

	#everyStalledInterval(action: () => Promise<unknown>): void {
		void every(this.#settings.stalledInterval, this.untilRetired, () => this.#whileTaking(action));
	}

	/** If Redis was away at the start, BullMQ has yet to be checked. */
	#whileTaking<Result>(action: (mayHaveRun: boolean) => Promise<Result>): Promise<Result | undefined> {
		return this.link.persist(this.#guard.before(action), this.link.whileTaking);
	}
}
