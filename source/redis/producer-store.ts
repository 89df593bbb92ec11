import type {JobJson, MinimalJob} from 'bullmq';
import {type Scope, sleep} from '../common/cancellation.js';
import {generateId} from '../common/ids.js';
import {noop} from '../common/promises.js';
import type {FailureRecord} from '../queue/format/records.js';
import type {Accepted, JobState, NewJob} from '../queue/store/jobs.js';
import type {JobListener, ProducerStore, SharedLimits} from '../queue/store/producer-store.js';
import type {Outward} from '../queue/store/services.js';
import {readEvents} from './event-reader.js';
import {RedisJobListing} from './job-listing.js';
import {LinkedStore} from './linked-store.js';
import {queuePriority} from './priority.js';
import {ProducerLink} from './producer-link.js';
import {defaultKeep, keepFailed, putArguments, removalFor} from './put.js';
import type {LinkOptions} from './queue-link.js';
import {RedisScheduleStore} from './schedule-store.js';
import {RedisServiceStore} from './service-store.js';

export class RedisProducerStore extends LinkedStore<ProducerLink> implements ProducerStore {
	readonly listing = new RedisJobListing(this.link);
	readonly schedules = new RedisScheduleStore(this.link);
	readonly services = new RedisServiceStore(this.link);

	constructor(options: LinkOptions, keep = defaultKeep) {
		super(new ProducerLink(options, keep));

		// For the jobs that other services put on this queue, which must not have its results dropped sooner.
		if (keep > defaultKeep) {
			this.link.commands
				.persist(
					this.link.guard.before(() => this.link.script('noteKeep', [], keep)),
					{goesOn: ({isLasting}) => !isLasting},
				)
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
			const [state, joined] = await this.link.persist(scope, async (mayHaveRun): Promise<[JobState, string?]> => {
				onSent();
				if (!mayExist && !mayHaveRun) {
					await this.#addJob(job);
					return [['pending', key]];
				}

				await Promise.all([this.link.script('vacate', [jobId], key, ...this.link.ages()), this.#addJob(job)]);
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
		return this.link.persist(scope, () => this.link.script('find', [jobId], ...this.link.ages()));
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
		const [link, remoteSubscriptions] = [this.link, this.services.known];
		remoteSubscriptions.update(
			await this.link.persist(scope, () =>
				link.script<string[] | null>(
					'put',
					[],
					outward ? remoteSubscriptions.version : '',
					...putArguments(jobs, this.link.keep),
				),
			),
		);
		await Promise.all(
			(outward ? remoteSubscriptions.jobsFor(outward) : []).map(([queue, theirs]) =>
				this.link.persist(scope, () => link.scriptAt(link.baseOf(queue), 'put', [], ['', ...putArguments(theirs)])),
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
		return this.link.persist(scope, mayHaveRun =>
			this.link.script('send', [jobId], name, JSON.stringify(name), message, storedKey, mayHaveRun ? 1 : 0),
		);
	}

	async cancel(jobId: string, failure: FailureRecord, scope: Scope): Promise<boolean> {
		const mark = generateId();
		return (
			(await this.link.persist(scope, () =>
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

	async retry(jobId: string, scope: Scope): Promise<boolean> {
		const job = await this.listing.read(jobId, scope);
		if (job?.status !== 'failed') {
			return false;
		}

		return this.link.persist(scope, async mayHaveRun => {
			// By now it may have failed once more, and must not be retried for that too.
			if (mayHaveRun && (await this.link.backend.getJobData(jobId))?.finishedOn !== job.finishedAt) {
				return true;
			}

			return this.link.backend.retryFinishedJob({id: jobId, opts: {}} as MinimalJob, 'failed').then(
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
		const job = await this.listing.read(jobId, scope);
		if (job?.finishedAt === undefined) {
			return false;
		}

		await this.link.persist(scope, () => this.link.script('remove', [jobId], job.finishedAt!));
		return true;
	}

	async setLimits({concurrency, rate}: SharedLimits, scope: Scope): Promise<void> {
		const limits = Object.entries({concurrency, max: rate?.cap, duration: rate && Math.ceil(rate.interval)});
		const [given, lifted] = [
			limits.filter(([, value]) => value !== undefined),
			limits.filter(([, value]) => value === undefined),
		];
		await this.link.persist(scope, async () => {
			await (given.length > 0
				? this.link.backend.setQueueMeta(Object.fromEntries(given) as Record<string, number>)
				: undefined);
			await (lifted.length > 0 ? this.link.backend.removeQueueMetaFields(lifted.map(([name]) => name)) : undefined);
			await this.link.script('wake', []);
		});
	}

	async close(): Promise<void> {
		this.link.close();
		await this.link.backend.close(true);
	}

	#addJob(job: NewJob): Promise<unknown> {
		const {jobId, record, priority, delay} = job;
		if (record.line !== undefined || delay) {
			return this.link.script('put', [], '', ...putArguments([job], this.link.keep));
		}

		const opts = {attempts: 0, priority: queuePriority(priority), ...removalFor(this.link.keep)};
		return this.link.backend.addJob(
			{name: record.event, data: JSON.stringify(record), opts, timestamp: Date.now()} as JobJson,
			jobId,
		);
	}
}
