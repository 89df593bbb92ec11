import {createRedisBackend, type JobJson, type MinimalJob, type RedisQueueBackend} from 'bullmq';
import {type Scope, sleep} from '../../common/cancellation.js';
import {noop} from '../../common/promises.js';
import type {Accepted, JobListener, JobState, JobStatus, NewJob, ProducerStore, SharedLimits, StoredJob} from '../store.js';
import type {Persistence} from './connection.js';
import {readEvents} from './event-reader.js';
import {pagesOfJobs} from './listing.js';
import {queuePriority} from './priority.js';
import {type LinkOptions, QueueLink, toObject} from './queue-link.js';

const keepFailed = 7 * 24 * 3_600_000;

/** However short `keep` is, a result stays in Redis for long enough that a caller who is reconnecting still finds it. */
const leastStoredSeconds = 60;

type Maybe = string | null;
type Described = [jobId: string, status: JobStatus, head: string, submitted: Maybe, started: Maybe, finished: Maybe, reason: Maybe, result: Maybe, fields: string[]];

const timeOf = (text: Maybe): number | undefined => text ? Number(text) : undefined;

export class RedisProducerStore implements ProducerStore {
	readonly #link: QueueLink;
	readonly #backend: RedisQueueBackend;
	readonly #keep: number;
	readonly #connectTimeout: number;

	constructor(options: LinkOptions, keep: number) {
		this.#keep = keep;
		this.#connectTimeout = options.connectTimeout;
		this.#link = new QueueLink(options, 'executor', 250);
		const bullOptions = {connection: this.#link.commands.client, prefix: options.prefix, skipWaitingForReady: true, skipVersionCheck: true};
		this.#backend = createRedisBackend(this.#link.name, bullOptions);
		this.#backend.on('error', noop);
	}

	get isConnected(): boolean {
		return this.#link.commands.isReady;
	}

	get silence(): number {
		return this.#link.commands.silence;
	}

	unreachable(milliseconds: number): Error {
		return this.#link.commands.unreachable(milliseconds);
	}

	async add(job: NewJob, scope: Scope, onSent: () => void): Promise<Accepted> {
		const {jobId, record: {key, wait, ancestors = []}, mayExist} = job;
		for (;;) {
			const [state, joined] = await this.#persist(scope, async (mayHaveRun): Promise<[JobState, string?]> => {
				onSent();
				if (!mayExist && !mayHaveRun) {
					await this.#addJob(job);
					return [['pending', key]];
				}

				await Promise.all([this.#link.script('vacate', [jobId], key, ...this.#ages()), this.#addJob(job)]);
				return this.#link.script('join', [jobId], key, wait === false ? 0 : 1, ...ancestors);
			});

			if (state[0] !== 'missing') {
				return {state, joined};
			}

			// The earlier job of this id was aborted, and its worker is still undoing it.
			await sleep(50, scope);
		}
	}

	find(jobId: string, scope: Scope): Promise<JobState> {
		return this.#persist(scope, () => this.#link.script('find', [jobId], ...this.#ages()));
	}

	leave(jobId: string, caller: string): Promise<void> {
		return this.#link.commands.persist(() => this.#link.script('leave', [jobId], caller), {goesOn: refusal => !refusal.isLasting && this.#link.report(refusal)});
	}

	states(jobIds: readonly string[]): Promise<JobState[]> {
		return this.#link.commands.persist(() => this.#link.script('states', jobIds), this.#link.forever);
	}

	follow(listener: JobListener): void {
		void readEvents(this.#link, listener);
	}

	async read(jobId: string, scope: Scope): Promise<StoredJob | undefined> {
		return (await this.#describe([jobId], true, scope))[0];
	}

	async* list(statuses: readonly JobStatus[], cursor: string | undefined, scope: Scope): AsyncGenerator<[StoredJob, string]> {
		for await (const cursors of pagesOfJobs(this.#link, statuses, cursor, this.#persistence(scope))) {
			for (const job of await this.#describe([...cursors.keys()], false, scope)) {
				if (statuses.includes(job.status)) {
					yield [job, cursors.get(job.jobId)!];
				}
			}
		}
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

			return this.#backend.retryFinishedJob({id: jobId, opts: {}} as MinimalJob, 'failed').then(() => true, (error: Error & {code?: unknown}) => {
				if (typeof error.code === 'number') {
					return false;
				}

				throw error;
			});
		});
	}

	async remove(jobId: string, scope: Scope): Promise<boolean> {
		const [job] = await this.#describe([jobId], false, scope);
		if (job?.finishedAt === undefined) {
			return false;
		}

		await this.#persist(scope, () => this.#link.script('remove', [jobId], job.finishedAt!));
		return true;
	}

	async setLimits({concurrency, rate}: SharedLimits, scope: Scope): Promise<void> {
		const limits = Object.entries({concurrency, max: rate?.cap, duration: rate && Math.ceil(rate.interval)});
		const [given, lifted] = [limits.filter(([, value]) => value !== undefined), limits.filter(([, value]) => value === undefined)];
		await this.#persist(scope, async () => {
			await (given.length > 0 ? this.#backend.setQueueMeta(Object.fromEntries(given) as Record<string, number>) : undefined);
			await (lifted.length > 0 ? this.#backend.removeQueueMetaFields(lifted.map(([name]) => name)) : undefined);
			await this.#link.script('wake', []);
		});
	}

	async close(): Promise<void> {
		this.#link.close();
		await this.#backend.close(true);
	}

	#addJob({jobId, record, priority}: NewJob): Promise<unknown> {
		const opts = {
			attempts: 0,
			priority: queuePriority(priority),
			removeOnComplete: {age: Math.max(Math.ceil(this.#keep / 1000), leastStoredSeconds)},
			removeOnFail: {age: keepFailed / 1000},
		};

		return this.#backend.addJob({name: record.event, data: JSON.stringify(record), opts, timestamp: Date.now()} as JobJson, jobId);
	}

	async #describe(jobIds: readonly string[], isWhole: boolean, scope: Scope): Promise<StoredJob[]> {
		const rows = await this.#persist(scope, () => this.#link.script<Described[]>('describe', jobIds, ...this.#ages(), isWhole ? 1 : 0));
		return rows.map(([jobId, status, head, submitted, started, finished, reason, result, fields]) => ({
			jobId,
			status,
			head,
			submittedAt: Number(submitted),
			startedAt: timeOf(started),
			finishedAt: timeOf(finished),
			reason: reason || undefined,
			result: result || undefined,
			fields: toObject(fields),
		}));
	}

	#ages(): number[] {
		return [Date.now(), this.#keep, keepFailed];
	}

	/** A caller sits out a refusal that may pass, such as a failover, for as long as it would a Redis that is away. */
	#persistence(scope: Scope): Persistence {
		return {scope, goesOn: ({isLasting}, milliseconds) => !isLasting && milliseconds < this.#connectTimeout};
	}

	#persist<Result>(scope: Scope, action: (mayHaveRun: boolean) => Promise<Result>): Promise<Result> {
		return this.#link.commands.persist(action, this.#persistence(scope));
	}
}
