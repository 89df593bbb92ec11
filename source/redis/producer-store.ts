import {createRedisBackend, type JobJson, type MinimalJob, type RedisQueueBackend} from 'bullmq';
import {type Scope, sleep} from '../common/cancellation.js';
import {generateId} from '../common/ids.js';
import {noop} from '../common/promises.js';
import type {FailureRecord} from '../queue/format/records.js';
import type {
	Accepted,
	CallerScope,
	JobListener,
	JobState,
	JobStatus,
	NewJob,
	RemoteSubscription,
	Outward,
	ProducerStore,
	SharedLimits,
	StoredJob,
	StoredSchedule,
} from '../queue/store.js';
import type {Persistence} from './connection.js';
import {readEvents} from './event-reader.js';
import {LinkedStore} from './linked-store.js';
import {pagesOfJobs} from './listing.js';
import {subscriptionField, RemoteSubscriptions} from './remote-subscriptions.js';
import {queuePriority} from './priority.js';
import {defaultKeep, keepFailed, putArguments, removalFor} from './put.js';
import {type LinkOptions, QueueLink, toObject} from './queue-link.js';
import {checkCron, Schedules} from './schedules.js';

type Maybe = string | null;
type Described = [
	jobId: string,
	status: JobStatus,
	head: string,
	submitted: Maybe,
	started: Maybe,
	finished: Maybe,
	reason: Maybe,
	result: Maybe,
	fields: string[],
	due: Maybe,
	place: Maybe,
];

const numberIn = (text: Maybe): number | undefined => (text ? Number(text) : undefined);

export class RedisProducerStore extends LinkedStore implements ProducerStore {
	readonly #backend: RedisQueueBackend;
	readonly #keep: number;
	readonly #connectTimeout: number;
	readonly #remoteSubscriptions = new RemoteSubscriptions();
	#ownSchedules: Schedules | undefined;

	constructor(options: LinkOptions, keep = defaultKeep) {
		super(new QueueLink(options, 'executor', 250));
		this.#keep = keep;
		this.#connectTimeout = options.connectTimeout;
		const bullOptions = {
			connection: this.link.commands.client,
			prefix: options.prefix,
			skipWaitingForReady: true,
			skipVersionCheck: true,
		};
		this.#backend = createRedisBackend(this.link.name, bullOptions);
		this.#backend.on('error', noop);

		// For the jobs that other services put on this queue, which must not have its results dropped sooner.
		if (keep > defaultKeep) {
			this.link.commands
				.persist(() => this.link.script('noteKeep', [], keep), {goesOn: ({isLasting}) => !isLasting})
				.catch(noop);
		}
	}

	logOutages(): void {
		this.link.logOutages();
	}

	async add(job: NewJob, scope: Scope, onSent: () => void): Promise<Accepted> {
		const {
			jobId,
			record: {key, wait, ancestors = []},
			mayExist,
		} = job;
		for (;;) {
			const [state, joined] = await this.#persist(scope, async (mayHaveRun): Promise<[JobState, string?]> => {
				onSent();
				if (!mayExist && !mayHaveRun) {
					await this.#addJob(job);
					return [['pending', key]];
				}

				await Promise.all([this.link.script('vacate', [jobId], key, ...this.#ages()), this.#addJob(job)]);
				return this.link.script('join', [jobId], key, wait === false ? 0 : 1, ...ancestors);
			});

			if (state[0] !== 'missing') {
				return {state, joined};
			}

			// The earlier job of this id was aborted, and its worker is still undoing it.
			await sleep(50, scope);
		}
	}

	find(jobId: string, scope: Scope): Promise<JobState> {
		return this.#persist(scope, () => this.link.script('find', [jobId], ...this.#ages()));
	}

	leave(jobId: string, caller: string): Promise<void> {
		return this.link.commands.persist(() => this.link.script('leave', [jobId], caller), {
			goesOn: refusal => !refusal.isLasting && this.link.report(refusal),
		});
	}

	states(jobIds: readonly string[]): Promise<JobState[]> {
		return this.link.commands.persist(() => this.link.script('states', jobIds), this.link.forever);
	}

	follow(listener: JobListener): void {
		void readEvents(this.link, listener);
	}

	async deliver(jobs: readonly NewJob[], outward: Outward | undefined, scope: Scope): Promise<void> {
		const [link, remoteSubscriptions] = [this.link, this.#remoteSubscriptions];
		remoteSubscriptions.update(
			await this.#persist(scope, () =>
				link.script<string[] | null>(
					'put',
					[],
					outward ? remoteSubscriptions.version : '',
					...putArguments(jobs, this.#keep),
				),
			),
		);
		await Promise.all(
			(outward ? remoteSubscriptions.jobsFor(outward) : []).map(([queue, theirs]) =>
				this.#persist(scope, () => link.scriptAt(link.baseOf(queue), 'put', [], ['', ...putArguments(theirs)])),
			),
		);
	}

	send(
		jobId: string,
		name: string,
		message: string,
		key: string | undefined,
		scope: Scope,
	): Promise<'sent' | 'missing' | 'full'> {
		const storedKey = key === undefined ? `-${generateId()}` : `=${key}`;
		return this.#persist(scope, mayHaveRun =>
			this.link.script('send', [jobId], name, JSON.stringify(name), message, storedKey, mayHaveRun ? 1 : 0),
		);
	}

	async cancel(jobId: string, failure: FailureRecord, scope: Scope): Promise<boolean> {
		const mark = generateId();
		return (
			(await this.#persist(scope, () =>
				this.link.script(
					'cancel',
					[jobId],
					mark,
					Date.now(),
					JSON.stringify(failure),
					'The job was cancelled',
					keepFailed,
				),
			)) === 1
		);
	}

	async read(jobId: string, scope: Scope): Promise<StoredJob | undefined> {
		return (await this.#describe([jobId], true, scope))[0];
	}

	async *list(
		statuses: readonly JobStatus[],
		cursor: string | undefined,
		scope: Scope,
		queue?: string,
	): AsyncGenerator<[StoredJob, string]> {
		const base = queue === undefined ? this.link.base : this.link.baseOf(queue);
		for await (const cursors of pagesOfJobs(this.link, base, statuses, cursor, this.#persistence(scope))) {
			for (const job of await this.#describe([...cursors.keys()], false, scope, base)) {
				if (statuses.includes(job.status)) {
					yield [job, cursors.get(job.jobId)!];
				}
			}
		}
	}

	async countReady(scope: Scope): Promise<number> {
		const {base, commands} = this.link;
		const [waiting, prioritized] = await this.#persist(scope, () =>
			Promise.all([commands.client.llen(`${base}wait`), commands.client.zcard(`${base}prioritized`)]),
		);
		return waiting + prioritized;
	}

	async retry(jobId: string, scope: Scope): Promise<boolean> {
		const [job] = await this.#describe([jobId], false, scope);
		if (job?.status !== 'failed') {
			return false;
		}

		return this.#persist(scope, async mayHaveRun => {
			// By now it may have failed once more, and must not be retried for that too.
			if (mayHaveRun && (await this.#backend.getJobData(jobId))?.finishedOn !== job.finishedAt) {
				return true;
			}

			return this.#backend.retryFinishedJob({id: jobId, opts: {}} as MinimalJob, 'failed').then(
				() => true,
				(error: Error & {code?: unknown}) => {
					if (typeof error.code === 'number') {
						return false;
					}

					throw error;
				},
			);
		});
	}

	async remove(jobId: string, scope: Scope): Promise<boolean> {
		const [job] = await this.#describe([jobId], false, scope);
		if (job?.finishedAt === undefined) {
			return false;
		}

		await this.#persist(scope, () => this.link.script('remove', [jobId], job.finishedAt!));
		return true;
	}

	async setLimits({concurrency, rate}: SharedLimits, scope: Scope): Promise<void> {
		const limits = Object.entries({concurrency, max: rate?.cap, duration: rate && Math.ceil(rate.interval)});
		const [given, lifted] = [
			limits.filter(([, value]) => value !== undefined),
			limits.filter(([, value]) => value === undefined),
		];
		await this.#persist(scope, async () => {
			await (given.length > 0
				? this.#backend.setQueueMeta(Object.fromEntries(given) as Record<string, number>)
				: undefined);
			await (lifted.length > 0 ? this.#backend.removeQueueMetaFields(lifted.map(([name]) => name)) : undefined);
			await this.link.script('wake', []);
		});
	}

	async remoteSubscriptions(scope: Scope): Promise<readonly RemoteSubscription[]> {
		this.#remoteSubscriptions.update(
			await this.#persist(scope, () =>
				this.link.script<string[] | null>('remoteSubscriptions', [], this.#remoteSubscriptions.version),
			),
		);
		return this.#remoteSubscriptions.all;
	}

	async unsubscribe(queue: string, name: string, scope: Scope): Promise<boolean> {
		const version = generateId();
		return (
			(await this.#persist(scope, () => this.link.script('unsubscribe', [], subscriptionField(queue, name), version)))
			=== 1
		);
	}

	async schedule(schedule: StoredSchedule, scope: Scope): Promise<void> {
		checkCron(schedule);
		await this.#persist(scope, () => this.#schedules.set(schedule));
	}

	unschedule(event: string, id: string, scope: Scope): Promise<boolean> {
		return this.#persist(scope, async mayHaveRun => (await this.#schedules.remove(event, id)) || mayHaveRun);
	}

	schedules(scope: Scope): Promise<Array<StoredSchedule & {next: number}>> {
		return this.#persist(scope, () => this.#schedules.list());
	}

	async close(): Promise<void> {
		this.link.close();
		await this.#backend.close(true);
	}

	get #schedules(): Schedules {
		return (this.#ownSchedules ??= new Schedules(this.link, this.#backend, this.#keep));
	}

	#addJob(job: NewJob): Promise<unknown> {
		const {jobId, record, priority, delay} = job;
		if (record.line !== undefined || delay) {
			return this.link.script('put', [], '', ...putArguments([job], this.#keep));
		}

		const opts = {attempts: 0, priority: queuePriority(priority), ...removalFor(this.#keep)};
		return this.#backend.addJob(
			{name: record.event, data: JSON.stringify(record), opts, timestamp: Date.now()} as JobJson,
			jobId,
		);
	}

	async #describe(
		jobIds: readonly string[],
		isWhole: boolean,
		scope: Scope,
		base = this.link.base,
	): Promise<StoredJob[]> {
		const rows = await this.#persist(scope, () =>
			this.link.scriptAt<Described[]>(base, 'describe', jobIds, [...this.#ages(), isWhole ? 1 : 0]),
		);
		return rows.map(([jobId, status, head, submitted, started, finished, reason, result, fields, due, place]) => ({
			jobId,
			status,
			head,
			submittedAt: Number(submitted),
			startedAt: numberIn(started),
			finishedAt: numberIn(finished),
			reason: reason || undefined,
			result: result || undefined,
			dueAt: due ? Math.floor(Number(due) / 0x10_00) : undefined,
			waitsForKey: Boolean(place),
			fields: toObject(fields),
		}));
	}

	#ages(): number[] {
		return [Date.now(), this.#keep, keepFailed];
	}

	/** A caller sits out a refusal that may pass, such as a failover, for as long as it would a Redis that is away. */
	#persistence(scope: CallerScope): Persistence {
		return {
			scope,
			goesOn: (refusal, milliseconds) =>
				(!refusal.isLasting && milliseconds < this.#connectTimeout)
				|| (scope.insists?.() === true && this.link.report(refusal)),
		};
	}

	#persist<Result>(scope: Scope, action: (mayHaveRun: boolean) => Promise<Result>): Promise<Result> {
		return this.link.commands.persist(action, this.#persistence(scope));
	}
}
