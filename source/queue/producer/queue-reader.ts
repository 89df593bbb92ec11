import type {Scope} from '../../common/cancellation.js';
import {fields, type JobAddress, jobIdFor, type JobRecord, maxNotedChildren} from '../format/records.js';
import type {QueueSettings} from '../options.js';
import type {Census, QueueFacts} from '../store/listing.js';
import type {ProducerStore} from '../store/producer-store.js';
import {detailsOf, type JobDetails, type JobSummary, summaryOf} from './job-info.js';
import {readWholeRecord} from './operations.js';
import type {Schedule} from './schedule.js';
import {listSubscribers, type RemoteSubscriber} from './services.js';
import {type TimelineEntry, timelineOf} from './timeline.js';

/** The method by which an executor gives its reader. */
export const readerKey = Symbol('reader');

export type HasReader = {[readerKey](): QueueReader};

/** Another service's backlog is counted job by job, so an overview stops after this many. */
const largestCountedBacklog = 1000;

export type QueueOverview = Census
	& QueueFacts & {
		readonly oldestWaiting: JobSummary | undefined;
		readonly schedules: ReadonlyArray<Omit<Schedule, 'data'>>;
		readonly subscribers: ReadonlyArray<RemoteSubscriber & {readonly hasMore: boolean}>;
	};

/** All that the store knows of one job. */
export type JobStory = JobDetails & {
	readonly timeline: readonly TimelineEntry[];
	/** The job whose step has emitted it, or whose success or failure it was told of. That job may be gone. */
	readonly parent: JobAddress | undefined;
	readonly retries: number;
	/** Whether it may have more children than it has noted. */
	readonly hasMoreChildren: boolean;
};

type Operate = <Result>(operation: (store: ProducerStore, scope: Scope) => Promise<Result>) => Promise<Result>;

/** What the inspector and the command read of a queue, beyond the executor's public methods. It needs no `classes`. */
export class QueueReader {
	readonly queue: string;
	readonly #settings: QueueSettings;
	readonly #operate: Operate;

	constructor(settings: QueueSettings, operate: Operate) {
		this.queue = settings.queue;
		this.#settings = settings;
		this.#operate = operate;
	}

	facts(): Promise<QueueFacts> {
		return this.#operate((store, scope) => store.listing.facts(scope));
	}

	census(): Promise<Census> {
		return this.#operate((store, scope) => store.listing.count(scope));
	}

	overview(): Promise<QueueOverview> {
		return this.#operate(async (store, scope) => {
			const [census, facts, first, schedules, {subscribers, cutShort}] = await Promise.all([
				store.listing.count(scope),
				store.listing.facts(scope),
				store.listing.firstWaiting(scope),
				store.schedules.schedules(scope),
				listSubscribers(store, scope, this.queue, largestCountedBacklog),
			]);
			const waiting = first.flatMap(job => summaryOf(job, this.#settings.codec) ?? []);
			return {
				...census,
				...facts,
				oldestWaiting: waiting.sort((a, b) => a.submittedAt.getTime() - b.submittedAt.getTime())[0],
				schedules: schedules.map(({record, cron, timezone, next}) => ({
					event: record.event,
					id: record.schedule,
					cron,
					timezone,
					next: new Date(next),
				})),
				subscribers: subscribers.map(subscriber => ({...subscriber, hasMore: cutShort.has(subscriber.queue)})),
			};
		});
	}

	story(event: string, id: string, withData: boolean): Promise<JobStory | undefined> {
		const {codec} = this.#settings;
		const jobId = jobIdFor(event, id);
		return this.#operate(async (store, scope) => {
			const job = await store.listing.read(jobId, scope);
			const record = job && (await readWholeRecord(store.listing, job, scope));
			const details =
				record && detailsOf(job, codec, withData ? record : undefined, text => codec.decodeLeniently(text));
			if (!job || !record || !details) {
				return undefined;
			}

			const stored = job.fields;
			const unread = await store.listing.unreadNames(jobId, scope);
			const otherServices = fields.sealed in stored ? await store.services.remoteSubscriptions(scope) : [];
			return {
				...details,
				timeline: timelineOf(details, {queue: this.queue, fields: stored, record, unread, otherServices, codec}),
				parent: await this.#parentOf(record, store, scope),
				retries: Number(stored[fields.retries] ?? 0),
				hasMoreChildren:
					Object.keys(stored).filter(name => name.startsWith(fields.follower)).length >= maxNotedChildren,
			};
		});
	}

	/** Gives nothing for an event that was no job, and where a later job of this queue has taken the parent's id. */
	async #parentOf(record: JobRecord, {listing}: ProducerStore, scope: Scope): Promise<JobAddress | undefined> {
		const parent = record.parent ?? this.#sourceOf(record);
		if (parent === undefined) {
			return undefined;
		}

		const {queue, event, id} = parent;
		if (queue !== this.queue) {
			return {queue, event, id};
		}

		const text = await listing.readRecord(jobIdFor(event, id), scope);
		if (text === undefined) {
			return record.parent && {queue, event, id};
		}

		const {key, run = {id: key}} = JSON.parse(text) as JobRecord;
		const isSame = record.parent === undefined ? run.id === record.run?.parentId : key === record.parent.key;
		return isSame ? {queue, event, id} : undefined;
	}

	/** A subscriber's job has the id `<name>/<id>`, and its key after that if that id was taken. */
	#sourceOf({subscriber, from = this.queue, event, id, key}: JobRecord): JobAddress | undefined {
		if (subscriber === undefined || !id.startsWith(`${subscriber}/`)) {
			return undefined;
		}

		const end = id.endsWith(`/${key}`) ? -key.length - 1 : undefined;
		return {queue: from, event, id: id.slice(subscriber.length + 1, end)};
	}
}
