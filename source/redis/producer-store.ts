import type {MinimalJob} from 'bullmq';
import type {Scope} from '../common/cancellation.js';
import {generateId} from '../common/ids.js';
import {noop} from '../common/promises.js';
import type {FailureRecord} from '../queue/format/records.js';
import type {Refusal} from '../queue/link/persistence.js';
import {defaultKeep} from '../queue/options.js';
import type {Accepted, JobState, NewJob} from '../queue/store/jobs.js';
import {keepFailed} from '../queue/store/keeping.js';
import type {OtherServices} from '../queue/store/other-services.js';
import type {Cancelled, JobListener, Left, ProducerStore, SharedLimits} from '../queue/store/producer-store.js';
import {RedisChannelStore} from './channel-store.js';
import {readEvents} from './event-reader.js';
import {RedisJobListing} from './job-listing.js';
import {LinkedStore} from './linked-store.js';
import {ProducerLink} from './producer-link.js';
import {addArguments, putArguments} from './put.js';
import type {LinkOptions} from './queue-link.js';
import {RedisScheduleStore} from './schedule-store.js';
import {RedisServiceStore} from './service-store.js';
import {readSpelledOut, spellOut} from './text.js';
import {WriteOrder} from './write-order.js';

/** What the Lua function `stateOf` gives. */
type StateReply =
	| [status: 'missing']
	| [status: 'pending', key?: string]
	| [status: 'completed', key: string, result: string]
	| [status: 'failed', key: string, failure: string, reason: string];

function toJobState(reply: StateReply): JobState {
	switch (reply[0]) {
		case 'missing': {
			return {status: 'missing'};
		}

		case 'pending': {
			return {status: 'pending', key: reply[1]};
		}

		case 'completed': {
			return {status: 'completed', key: reply[1], result: reply[2]};
		}

		case 'failed': {
			return {status: 'failed', key: reply[1], failure: reply[2] || undefined, reason: reply[3]};
		}
	}
}

export class RedisProducerStore extends LinkedStore<ProducerLink> implements ProducerStore {
	readonly listing = new RedisJobListing(this.link);
	readonly schedules = new RedisScheduleStore(this.link);
	readonly services = new RedisServiceStore(this.link);
	readonly channels: RedisChannelStore;
	/** For this queue and those of other services, by what their keys begin with. */
	readonly #orders = new Map<string, WriteOrder>();
	/** By job id, what resolves when all its callers who have given up are counted out. */
	readonly #leaving = new Map<string, Promise<unknown>>();

	constructor(options: LinkOptions, keep = defaultKeep) {
		super(new ProducerLink(options, keep));
		this.channels = new RedisChannelStore(this.link, options.address);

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
		const {link} = this;
		const [state, joined] = await this.#write(
			ticket => {
				onSent();
				return link.script<[StateReply, string?]>('add', [job.jobId], ...addArguments(job, link.keep, ticket));
			},
			scope,
			{after: this.#leaving.get(job.jobId)},
		);
		return {state: toJobState(state), joined};
	}

	async find(jobId: string, scope: Scope): Promise<JobState> {
		const {link} = this;
		return toJobState(await link.persist(scope, () => link.script<StateReply>('find', [jobId], ...link.ages())));
	}

	async leave(jobId: string, caller: string): Promise<Left> {
		const {link} = this;
		const goesOn = (refusal: Refusal): boolean => {
			if (refusal.isLasting) {
				return false;
			}

			this.#orderAt(link.base).shareRefusal(refusal);
			return link.report(refusal);
		};

		const reply = link.commands.persist(() => link.script<[number, string[]]>('leave', [jobId], caller), {goesOn});
		const allLeft = Promise.allSettled([this.#leaving.get(jobId), reply]);
		this.#leaving.set(jobId, allLeft);
		void allLeft.then(() => {
			if (this.#leaving.get(jobId) === allLeft) {
				this.#leaving.delete(jobId);
			}
		});
		const [isTooLate, unread] = await reply;
		return {isTooLate: isTooLate === 1, unread: unread.map(readSpelledOut)};
	}

	async states(jobIds: readonly string[]): Promise<JobState[]> {
		const {link} = this;
		return (await link.commands.persist(() => link.script<StateReply[]>('states', jobIds), link.forever)).map(
			toJobState,
		);
	}

	replacedAmong(keys: readonly string[]): Promise<string[]> {
		const {link} = this;
		return link.commands.persist(() => link.script('replacedAmong', [], ...keys), link.forever);
	}

	follow(listener: JobListener): void {
		void readEvents(this.link, listener);
	}

	async deliver(jobs: readonly NewJob[], isExposed: boolean, scope: Scope): Promise<OtherServices> {
		const {link} = this;
		const {known} = this.services;
		const changed = await this.#write(ticket => {
			const version = isExposed ? known.version : '';
			return link.script<string[] | null>('deliver', [], ticket, version, ...putArguments(jobs, link.keep));
		}, scope);
		known.update(changed);
		return known;
	}

	async deliverElsewhere(queue: string, jobs: readonly NewJob[], scope: Scope): Promise<void> {
		const {link} = this;
		const base = link.baseOf(queue);
		await this.#write(ticket => link.scriptAt(base, 'deliver', [], [ticket, '', ...putArguments(jobs)]), scope, {base});
	}

	send(
		jobId: string,
		name: string,
		message: string,
		key: string | undefined,
		scope: Scope,
	): Promise<'sent' | 'missing' | 'full'> {
		const storedKey = key === undefined ? `-${generateId()}` : `=${spellOut(key)}`;
		const parameters = [spellOut(name), JSON.stringify(name), message, storedKey];
		return this.#write(
			(ticket, mayHaveRun) => this.link.script('send', [jobId], ...parameters, mayHaveRun ? 1 : 0, ticket),
			scope,
		);
	}

	async cancel(jobId: string, failure: FailureRecord, scope: Scope): Promise<Cancelled | undefined> {
		const mark = generateId();
		const unread = await this.#write(ticket => {
			const ending = [Date.now(), JSON.stringify(failure), 'The job was cancelled', keepFailed];
			return this.link.script<string[] | null>('cancel', [jobId], mark, ...ending, ticket);
		}, scope);
		return unread ? {unread: unread.map(readSpelledOut)} : undefined;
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
		const {backend} = this.link;
		const limits = Object.entries({concurrency, max: rate?.cap, duration: rate && Math.ceil(rate.interval)});
		const given = limits.filter(([, value]) => value !== undefined);
		const lifted = limits.filter(([, value]) => value === undefined).map(([name]) => name);
		await this.link.persist(scope, async () => {
			if (given.length > 0) {
				await backend.setQueueMeta(Object.fromEntries(given) as Record<string, number>);
			}

			if (lifted.length > 0) {
				await backend.removeQueueMetaFields(lifted);
			}

			await this.link.script('wake', []);
		});
	}

	async close(): Promise<void> {
		this.link.close();
		await this.link.backend.close(true);
	}

	#orderAt(base: string): WriteOrder {
		let order = this.#orders.get(base);
		if (order === undefined) {
			order = new WriteOrder(this.link.commands);
			this.#orders.set(base, order);
		}

		return order;
	}

	#write<Reply>(
		send: (ticket: string, mayHaveRun: boolean) => Promise<Reply>,
		scope: Scope,
		{base = this.link.base, after}: {base?: string; after?: Promise<unknown> | undefined} = {},
	): Promise<Reply> {
		const {link} = this;
		const guarded: typeof send = (ticket, mayHaveRun) => link.guard.before(() => send(ticket, mayHaveRun))(mayHaveRun);
		return this.#orderAt(base).write(guarded, link.persistence(scope), after);
	}
}
