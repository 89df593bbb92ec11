import {
	createRedisBackend,
	type Job,
	type JobJson,
	type JobSchedulerRepeatOptions,
	type RedisQueueBackend,
	Worker,
	type WorkerOptions,
} from 'bullmq';
import {race, Scope, sleep} from '../common/cancellation.js';
import {generateId} from '../common/ids.js';
import {logWarning} from '../common/logger.js';
import {noop} from '../common/promises.js';
import {TimeoutError} from '../errors/timeout-error.js';
import type {Lease, RemoteSubscription, LeaseStatus, WorkerStore} from '../queue/store.js';
import type {Connection, Persistence} from './connection.js';
import {type LeaseHost, RedisLease} from './lease.js';
import {LinkedStore} from './linked-store.js';
import {subscriptionField, RemoteSubscriptions} from './remote-subscriptions.js';
import {Presence} from './presence.js';
import {type LinkOptions, QueueLink} from './queue-link.js';
import {repeatStrategy} from './repeat-strategy.js';

export type BullOptions = Partial<Omit<WorkerOptions, 'connection'>>;

type LockOptions = {readonly lockDuration: number; readonly stalledInterval: number};

/** Redis being back, and a rate limit being lifted, are noticed within a second. */
const defaults = {drainDelay: 5, runRetryDelay: 1000, maximumRateLimitDelay: 1000};

/**
BullMQ's worker, for what it calls manual processing. Its own loop tries a refused command again without a pause,
fails a job whose completion was refused, and cannot be closed while Redis is silent.
*/
class ManualWorker extends Worker {
	/** Taking a schedule's tick queues the following one. BullMQ's own way drops a refusal of that, and with it the schedule. */
	async adopt(json: JobJson, jobId: string, token: string): Promise<Job> {
		const job = Object.assign(this.createJob(json, jobId), {token});
		if (job.repeatJobKey) {
			await (
				await this.jobScheduler
			).upsertJobScheduler(
				job.repeatJobKey,
				(job.opts as {repeat: JobSchedulerRepeatOptions}).repeat,
				job.name,
				job.data,
				job.opts,
				{override: false, producerId: jobId},
			);
		}

		return job;
	}
}

export class RedisWorkerStore extends LinkedStore implements WorkerStore {
	readonly #options: LinkOptions;
	readonly #settings: BullOptions & LockOptions & typeof defaults;
	readonly #blocking: Connection;
	readonly #worker: ManualWorker;
	readonly #backend: RedisQueueBackend;
	readonly #presence: Presence;
	readonly #host: LeaseHost;
	/** Aborted when the worker retires. */
	readonly #taking = new Scope();
	readonly #whileTaking: Persistence;
	readonly #whileHolding: Persistence;
	#tokens = 0;
	#limitedUntil = 0;
	/** When the next delayed job is due. */
	#dueAt = Infinity;
	#blockedUntil = 0;
	#canBlockBriefly = true;

	constructor(options: LinkOptions, given: BullOptions & LockOptions) {
		super(
			new QueueLink(options, 'worker', Math.min(Math.max(given.runRetryDelay ?? defaults.runRetryDelay, 50), 2000)),
		);
		const {link} = this;
		const settings = (this.#settings = {...defaults, ...given});
		this.#options = options;
		this.#whileTaking = {...link.forever, scope: this.#taking};
		this.#whileHolding = {
			goesOn: (refusal, milliseconds) =>
				link.report(refusal) && !(this.#taking.aborted && milliseconds >= options.connectTimeout),
		};

		try {
			// The back end is named, or an application's `setDefaultBackendFactory` would redirect it.
			const own = {
				connection: link.commands.client,
				prefix: options.prefix,
				settings: {repeatStrategy, ...settings.settings},
				autorun: false,
				skipWaitingForReady: true,
				skipVersionCheck: true,
			};
			this.#worker = new ManualWorker(link.name, null, {...settings, ...own}, (name, bullOptions) =>
				createRedisBackend(name, bullOptions),
			);
		} catch (error) {
			link.close();
			throw error;
		}

		this.#backend = this.#worker.on('error', noop).getBackend();

		// Dashboards find a queue's workers by the name of this connection.
		this.#blocking = link.connect(
			settings.drainDelay * 1000,
			this.#backend.clientName(settings.name ? `:w:${settings.name}` : ''),
		);
		this.#presence = new Presence(link, this.#worker.id, settings.lockDuration);
		this.#host = {
			link,
			backend: this.#backend,
			remoteSubscriptions: new RemoteSubscriptions(),
			logger: options.logger,
			lockDuration: settings.lockDuration,
			maxStartedAttempts: settings.maxStartedAttempts,
			newToken: () => `${this.#worker.id}:${this.#tokens++}`,
			persist: action => this.#persist(action, this.#whileHolding),
			receive: (reply, token) => this.#receive(reply, token),
			load: async (jobId, token) =>
				jobId ? this.#adopt(await this.#backend.getJobData(jobId), jobId, token) : undefined,
			wake: () => this.wake(),
			trace: settings.telemetry && ((kind, operation, work) => this.#worker.trace(kind, operation, link.name, work)),
		};
	}

	async start(events: () => readonly string[]): Promise<void> {
		const {commands} = this.link;
		const outcome = Promise.race([commands.turnedDown, this.#tryOut(events).then(noop, (error: Error) => error)]);
		const refusal = await race(outcome, {timeout: this.#options.connectTimeout}, noop).catch(noop);
		if (refusal) {
			throw refusal;
		}

		this.link.logOutages();
		void this.#every(this.#presence.interval, () => this.#presence.announce(events()));
		let cursors = ['0', '0'];
		void this.#every(this.#settings.stalledInterval, async () => {
			cursors = await this.link.script('sweep', [], ...cursors);
		});
		if (!this.#settings.skipStalledCheck) {
			void this.#every(this.#settings.stalledInterval, () => this.#backend.moveStalledJobsToWait());
		}
	}

	async subscribe(
		queues: readonly string[],
		subscribers: () => Array<Omit<RemoteSubscription, 'queue'>>,
	): Promise<void> {
		const {connectTimeout, queue} = this.#options;
		const {link} = this;
		const stored = new Map<string, string>();

		// Only what has changed, or `unsubscribe` would not last.
		const register = async (): Promise<void> => {
			const changed = subscribers()
				.filter(({events}) => events.length > 0)
				.map(({name, events}) => [subscriptionField(queue, name), JSON.stringify(events)] as const)
				.filter(([field, events]) => stored.get(field) !== events);
			await Promise.all(
				(changed.length === 0 ? [] : queues).map(other =>
					link.scriptAt(link.baseOf(other), 'subscribe', [], [generateId(), ...changed.flat()]),
				),
			);
			for (const [field, events] of changed) {
				stored.set(field, events);
			}
		};

		const first = link.commands.persist(register, {
			scope: this.#taking,
			goesOn: ({isLasting}, milliseconds) => !isLasting && milliseconds < connectTimeout,
		});
		await race(first, {timeout: 2 * connectTimeout}, noop).catch((error: unknown) => {
			throw error instanceof TimeoutError ? this.unreachable(2 * connectTimeout) : error;
		});
		void this.#every(this.#presence.interval, register);
	}

	take(): Promise<Lease | undefined> {
		const token = this.#host.newToken();
		return this.#persist(async mayHaveRun => {
			const taken = mayHaveRun
				? await this.#host.load(await this.link.script('findHeld', [], token), token)
				: undefined;
			return taken ?? this.#receive(await this.#backend.moveToActive(token, this.#settings.name), token);
		}, this.#whileTaking);
	}

	async waitForJobs(): Promise<void> {
		const {drainDelay, maximumRateLimitDelay} = this.#settings;
		const now = Date.now();
		if (this.#limitedUntil > now) {
			await sleep(Math.min(this.#limitedUntil - now, maximumRateLimitDelay), this.#taking).catch(noop);
		} else if (this.#dueAt > now) {
			this.#blockedUntil = Math.min(this.#dueAt, now + drainDelay * 1000);

			// After a lost answer there may be a job, so it does not block again.
			await this.#persist(
				async mayHaveRun => mayHaveRun || this.#block(this.#blockedUntil - Date.now()),
				this.#whileTaking,
				this.#blocking,
			);
			this.#blockedUntil = 0;
		}
	}

	wake(): void {
		void this.#persist(() => this.link.script('wake', []), {goesOn: () => false});
	}

	async renew(leases: readonly Lease[]): Promise<LeaseStatus[]> {
		const {lockDuration, lockRenewTime = lockDuration / 2, skipLockRenewal} = this.#settings;
		const held = leases as readonly RedisLease[];
		return (
			(await this.#host.persist(async () => {
				const now = performance.now();
				const due = new Set(held.filter(({renewedAt}) => !skipLockRenewal && now - renewedAt >= lockRenewTime / 2));
				const statuses = await this.link.script<LeaseStatus[]>(
					'renew',
					held.map(({jobId}) => jobId),
					...held.flatMap(lease => [lease.token, due.has(lease) ? lockDuration : 0]),
				);
				for (const lease of due) {
					lease.renewedAt = now;
				}

				return statuses;
			})) ?? held.map(() => 'lost')
		);
	}

	async isOffered(event: string): Promise<boolean> {
		return (await this.#host.persist(() => this.#presence.isOffered(event))) ?? true;
	}

	async retire(): Promise<void> {
		this.#taking.abort(undefined);
		this.#blocking.close();
		await this.#persist(() => this.#presence.retire(), {goesOn: () => false});
	}

	async close(): Promise<void> {
		this.#taking.abort(undefined);
		this.link.close();
		await this.#worker.close(true);
	}

	/** Sends each kind of command that a worker needs, so that one that Redis will never accept shows at the start. */
	async #tryOut(events: () => readonly string[]): Promise<void> {
		const {commands, base} = this.link;
		const persistence: Persistence = {
			scope: this.#taking,
			goesOn: refusal => !refusal.isLasting && this.link.report(refusal),
		};

		// One node of a Cluster, taken for a whole Redis, refuses keys of different slots.
		await commands.persist(() => commands.client.exists(`${base}wait`, `${base}active`), persistence);
		await commands.persist(() => Promise.all([this.#presence.announce(events()), this.#readSettings()]), persistence);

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
		const job = json && (await this.#worker.adopt(json, jobId, token));
		return job ? new RedisLease(job, token, this.#host) : undefined;
	}

	async #every(interval: number, action: () => Promise<unknown>): Promise<void> {
		while (!this.#taking.aborted) {
			await this.#persist(action, this.#whileTaking);
			await sleep(interval, this.#taking).catch(noop);
		}
	}

	/** Gives `undefined` where it had to stop: the worker is closing, or the error is none that Redis gave. */
	async #persist<Result>(
		action: (mayHaveRun: boolean) => Promise<Result>,
		persistence: Persistence,
		connection = this.link.commands,
	): Promise<Result | undefined> {
		try {
			return await connection.persist(action, persistence);
		} catch (error) {
			if (error instanceof Error && !connection.isClosed && !('isLasting' in error)) {
				this.link.problems.note(error.name, 'the worker met a problem', error);
			}

			return undefined;
		}
	}
}
