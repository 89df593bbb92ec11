import type {Scope} from '../../common/cancellation.js';
import type {FailureRecord} from '../format/records.js';
import type {ChannelStore} from './channels.js';
import type {Accepted, JobState, NewJob} from './jobs.js';
import type {JobListing} from './listing.js';
import type {OtherServices} from './other-services.js';
import type {OutboxEntry} from './outbox.js';
import type {Reachable} from './reachable.js';
import type {ScheduleStore} from './schedules.js';
import type {ServiceStore} from './services.js';

/*
This folder is all that the queue knows of storage, and nothing in `producer/` or `worker/` sends a command itself.
A store repeats what got no answer or was refused for the moment, and every operation is safe to repeat.
*/

/** A caller's scope. While it `insists`, a write is tried again however it is refused. */
export type CallerScope = Scope & {readonly insists?: (() => boolean) | undefined};

export type SharedLimits = {
	readonly concurrency: number | undefined;
	readonly rate: {readonly cap: number; readonly interval: number} | undefined;
};

/** What came of a cancel. */
export type Cancelled = {
	/** If the job has ended without a worker: the names that it had an unread message of. */
	readonly unread: readonly string[];
};

/** What came of a caller giving up. */
export type Left = Cancelled & {
	/** Whether the job that this caller added has started, or goes on for another caller. */
	readonly isTooLate: boolean;
};

/** Told of finished jobs as they finish. It may miss some. */
export type JobListener = {
	isAwaited(jobId: string): boolean;
	completed(jobId: string, state: JobState): void;
	/** These jobs, or without a list any, may have ended. */
	changed(jobIds?: readonly string[]): void;
};

/**
The submitting side's hold on one queue. An operation rejects with its scope's reason when that is aborted between
tries. Adding, delivering, sending and cancelling take effect in the order of the calls, also through an outage.
*/
export type ProducerStore = Reachable & {
	readonly listing: JobListing;
	readonly schedules: ScheduleStore;
	readonly services: ServiceStore;
	readonly channels: ChannelStore;
	/** From now on an outage is logged, once. For when a caller sits one out and so gets no error. */
	logOutages(): void;
	/**
	Queues a job, or joins the one that has its id. It replaces a job that was cancelled at once, and is held back until
	that has been undone. Calls `onSent` when the store may have heard of it.
	*/
	add(job: NewJob, scope: CallerScope, onSent: () => void): Promise<Accepted>;
	/**
	Stores an entry inside the caller's transaction, and makes its jobs once that has committed. Calls `onSent` when the
	entry can no longer be kept out of the transaction. Only a store in the application's own database has it.
	*/
	append?(transaction: object, entry: OutboxEntry, scope: CallerScope, onSent: () => void): Promise<void>;
	/** Looks up a job in order to wait for it, without a say in whether it runs. */
	find(jobId: string, scope: Scope): Promise<JobState>;
	/**
	Counts a caller out, if it was in, before any later `add` of that id. The last one removes a job that has not started,
	and aborts one that has.
	*/
	leave(jobId: string, caller: string): Promise<Left>;
	/** Looks up awaited jobs. A failure that this gives counts as delivered. */
	states(jobIds: readonly string[]): Promise<JobState[]>;
	/** Of the jobs with these keys, those that were cancelled and have given up their ids within the last minute. */
	replacedAmong(keys: readonly string[]): Promise<string[]>;
	follow(listener: JobListener): void;
	/** Queues those of the jobs whose ids are free. If their event is exposed, it gives who else has subscribed. */
	deliver(jobs: readonly NewJob[], isExposed: boolean, scope: CallerScope): Promise<OtherServices>;
	/** The same on another service's queue. */
	deliverElsewhere(queue: string, jobs: readonly NewJob[], scope: CallerScope): Promise<void>;
	/**
	Stores a message with an unfinished job, unless that has had one of this name and key, and wakes the job if it waits
	for it.
	*/
	send(
		jobId: string,
		name: string,
		message: string,
		key: string | undefined,
		scope: Scope,
	): Promise<'sent' | 'missing' | 'full'>;
	/** Aborts an unfinished job, if there is one, whoever waits for it. One that has not started fails at once with this. */
	cancel(jobId: string, failure: FailureRecord, scope: Scope): Promise<Cancelled | undefined>;
	/** Gives whether there was a failed job. */
	retry(jobId: string, scope: Scope): Promise<boolean>;
	/** Gives whether there was a finished job. */
	remove(jobId: string, scope: Scope): Promise<boolean>;
	setLimits(limits: SharedLimits, scope: Scope): Promise<void>;
};
