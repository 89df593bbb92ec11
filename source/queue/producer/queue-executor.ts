import {observedRuns} from '../../bus/work/remote.js';
import {
	aBoolean,
	aName,
	anObject,
	aPositiveCount,
	aString,
	check,
	checkOptions,
	quote,
	rule,
} from '../../common/arguments.js';
import {markAsOurs} from '../../common/copies.js';
import {Warnings, warnOfNearMisses} from '../../common/near-miss.js';
import type {Owner} from '../../common/owner.js';
import {type CancelOptions, cancelRules} from '../../common/run-options.js';
import type {IfUntyped, Untyped} from '../../common/untyped.js';
import {QueueFullError} from '../../errors/queue-full-error.js';
import {checkLimits} from '../../executor/admission/limits.js';
import {Channel, type ChannelOptions, checkChannelOptions} from '../../executor/channels/channel.js';
import {announceKey, type Announcement} from '../../executor/contract/announcement.js';
import {backlogKey, type QueueBacklog} from '../../executor/contract/backlog.js';
import {checkTransaction, checkTransactionKey, refuseTransaction} from '../../executor/contract/transaction.js';
import type {JobEvent, SendArguments} from '../../executor/contract/typed-calls.js';
import {
	checkMessage,
	followsOwner,
	runKey,
	type SendOptions,
	type SubmitOptions,
	submitRules,
} from '../../executor/contract/work-executor.js';
import {checkWork} from '../../executor/definition/check-work.js';
import type {OutputOf, WorkDefinition} from '../../executor/definition/work.js';
import {maxUnread} from '../../executor/running/waiting.js';
import {QueueChannels} from '../channels/queue-channels.js';
import type {CronReader} from '../cron/next-tick.js';
import {deliveriesOf} from '../deliveries.js';
import {deliver} from '../fan-out.js';
import {jobIdFor} from '../format/records.js';
import {type ParentJob, parentJobOf} from '../job-claim.js';
import {allWithTrace, observeSending} from '../observing.js';
import {aBus, type ExecutorSettings, type QueueLimits, type QueueSubmitOptions, type WorkSource} from '../options.js';
import type {JobStatus} from '../store/jobs.js';
import type {JobCounts} from '../store/listing.js';
import type {ProducerStore} from '../store/producer-store.js';
import {WorkFinder} from '../work-finder.js';
import {appendingOfJob, appendingOfSuccess} from './appending.js';
import type {JobDetails, JobOptions, JobProblem, JobsOptions, JobsPage} from './job-info.js';
import {newJob, successOf} from './new-job.js';
import {findProblems, listJobs, readJob, statuses} from './operations.js';
import {Producer} from './producer.js';
import {QueueReader, readerKey} from './queue-reader.js';
import {type Schedule, type ScheduleArguments, type ScheduleOptions, toSchedule, toStoredSchedule} from './schedule.js';
import {listSubscribers, type RemoteSubscriber} from './services.js';

const aJobEvent = rule('a non-empty string, by which a worker finds the Work', aName.test);
const closedError = (): Error =>
	new Error(
		'The QueueExecutor was closed. A job that was queued still runs, and `result(event, id)` gives its result.',
	);
const queueSubmitRules = {...submitRules, wait: aBoolean};
const aRefusalToWait = rule(
	'false, as no result can come before the commit of `transaction`',
	value => value === false,
);
const jobsRules = {
	status: rule(`one of ${statuses.join(', ')}`, value => statuses.includes(value as JobStatus)),
	event: aName,
	limit: aPositiveCount,
	cursor: aString,
};

/** Rejects for bad arguments as an async function would, but hands on the very promise, which an abort marks as handled. */
function rejecting<Result>(action: () => Promise<Result>): Promise<Result> {
	try {
		return action();
	} catch (error) {
		return Promise.reject(error);
	}
}

function checkedJobId(event: string | symbol, id: string): string {
	check('event', event, aJobEvent);
	check('id', id, aString);
	return jobIdFor(event as string, id);
}

/** What the `QueueExecutor` of every store can do. */
export abstract class BaseQueueExecutor<Events = Untyped, Messages = Untyped> {
	/** @internal */
	readonly [checkTransactionKey]: ((transaction: unknown) => object) | undefined;
	readonly #settings: ExecutorSettings;
	readonly #openStore: () => ProducerStore;
	readonly #readCron: CronReader;
	readonly #warnings: Warnings;
	#channels: QueueChannels | undefined;
	#connected: Producer | undefined;
	#closing: Promise<void> | undefined;

	static {
		followsOwner.add((this.prototype as {submit: object}).submit);
		markAsOurs(this.prototype);
	}

	/**
	@param openStore Is called at the first use. The executor closes the store.
	@param checkTransaction Is there if the store can `append`.

	@internal
	*/
	constructor(
		settings: ExecutorSettings,
		openStore: () => ProducerStore,
		readCron: CronReader,
		checkTransaction?: (transaction: unknown) => object,
	) {
		this[checkTransactionKey] = checkTransaction;
		this.#settings = settings;
		this.#openStore = openStore;
		this.#readCron = readCron;
		this.#warnings = new Warnings(settings.logger);
	}

	/** Queues the Work of `options.event`, and resolves with `{id}` once the store has the job. */
	submit<const Definition extends WorkDefinition>(
		work: Definition,
		input: unknown,
		options: QueueSubmitOptions & {readonly wait: false},
	): Promise<{id: string}>;
	/** Queues the Work of `options.event`, and settles as it does on a worker. */
	submit<const Definition extends WorkDefinition>(
		work: Definition,
		input: unknown,
		options: QueueSubmitOptions,
	): Promise<OutputOf<Definition>>;
	submit(work: WorkDefinition, input: unknown, options: QueueSubmitOptions = {}): Promise<Untyped> {
		return rejecting(() => this.#submit(work, input, options));
	}

	/** The same as `submit` with `wait: false`. */
	enqueue(work: WorkDefinition, input: unknown, options: SubmitOptions = {}): Promise<{id: string}> {
		return rejecting(() => this.#submit(work, input, options, false) as Promise<{id: string}>);
	}

	/** Gives a message to the job's `receive` of that name, now or when it begins. Resolves to whether an unfinished job has that event and id. */
	send(
		...parameters: IfUntyped<
			Messages,
			[event: JobEvent<Events, string | symbol>, id: string, name: string, message: unknown, options?: SendOptions],
			SendArguments<Messages>
		>
	): Promise<boolean>;
	async send(...parameters: unknown[]): Promise<boolean> {
		const [event, id, name, message, options] = parameters as [string, string, string, unknown, SendOptions?];
		const jobId = checkedJobId(event, id);
		checkMessage(id, name, options, this.#warnings);
		const encoded = this.#settings.codec.encode('message', message, this.#settings.maxBytes);
		const outcome = await this.#producer().operate((store, scope) =>
			store.send(jobId, name, encoded, options?.key, scope),
		);
		if (outcome === 'full') {
			throw new QueueFullError(
				`Message ${quote(name)} cannot be sent: the job has ${maxUnread} that it has not received`,
				maxUnread,
			);
		}

		return outcome === 'sent';
	}

	/** Aborts a job, whether delayed, queued, asleep or running, and has a worker undo its finished steps. Resolves to whether there was an unfinished one. */
	cancel(event: JobEvent<Events, string | symbol>, id: string): Promise<boolean>;
	async cancel(event: string | symbol, id: string, options?: unknown): Promise<boolean> {
		refuseTransaction('cancel', options);
		checkedJobId(event, id);
		return this.#producer().cancel(event as string, id);
	}

	/** @internal */
	[announceKey](announcement: Announcement, owner: Owner): Promise<void> {
		return rejecting(() => {
			const {event} = announcement.input;
			check('event', event, aJobEvent);
			const success = successOf(event as string, announcement, this.#settings.queue, this.#settings);
			const parent = parentJobOf(announcement.lineage, owner);
			if (announcement.transaction !== undefined) {
				return this.#producer(parent).append(appendingOfSuccess(success, announcement, owner));
			}

			const [jobs, outward] = deliveriesOf(success, announcement);
			return this.#producer(parent).operate(
				(store, scope) => {
					const sending = {event: event as string, system: store.system, queue: this.#settings.queue, scope};
					return observeSending(observedRuns.get(announcement.lineage), sending, trace =>
						deliver(store, ...allWithTrace(jobs, outward, trace), scope),
					);
				},
				owner,
				parent,
			);
		});
	}

	/** @internal */
	async [backlogKey](): Promise<QueueBacklog | undefined> {
		if (this.#connected === undefined || this.#closing !== undefined) {
			return undefined;
		}

		return this.#connected.operate(async (store, scope) => ({
			system: store.system,
			queue: this.#settings.queue,
			size: await store.listing.countReady(scope),
		}));
	}

	/** Waits for the result of a job that any process submitted. Giving up on it leaves the job alone. */
	result<Result = Untyped>(event: JobEvent<Events>, id: string, options: CancelOptions = {}): Promise<Result> {
		return rejecting(() => {
			checkedJobId(event, id);
			checkOptions(options, cancelRules);
			return this.#producer().result(event, id, options) as Promise<Result>;
		});
	}

	/** Lists the queue's jobs, a page at a time. */
	jobs(options?: JobsOptions<JobEvent<Events>>): Promise<JobsPage<JobEvent<Events>>>;
	async jobs(options: JobsOptions = {}): Promise<JobsPage> {
		checkOptions(options, jobsRules);
		this.#warnings.ofUnknownOptions('jobs', options, new Set(Object.keys(jobsRules)), () => 'a listing of jobs');
		return this.#producer().operate((store, scope) => listJobs(store, scope, options, this.#settings.codec));
	}

	/** How many jobs have each status. On PostgreSQL and SQLite, a number above 10,000 is an estimate. */
	async counts(): Promise<JobCounts> {
		return this.#producer().operate(async (store, scope) => (await store.listing.count(scope)).counts);
	}

	/** @internal */
	[readerKey](): QueueReader {
		return new QueueReader(this.#settings, operation => this.#producer().operate(operation));
	}

	/** One job with its finished steps and undos, or `undefined` if there is none. */
	async job(event: JobEvent<Events>, id: string, options: JobOptions = {}): Promise<JobDetails | undefined> {
		const jobId = checkedJobId(event, id);
		checkOptions(options, {data: aBoolean});
		this.#warnings.ofUnknownOptions('job', options, new Set(['data']), () => 'the reading of a job');
		return this.#producer().operate((store, scope) => readJob(store, scope, jobId, options, this.#settings.codec));
	}

	/**
	Queues a failed job again, and resolves to whether there was one. `result` gives what comes of it.
	It resumes at the failed step. If anything was undone it starts afresh, with new `context.key`s.
	*/
	async retry(event: JobEvent<Events>, id: string): Promise<boolean> {
		const jobId = checkedJobId(event, id);
		return this.#producer().operate((store, scope) => store.retry(jobId, scope));
	}

	/** Forgets a finished job, which frees its id. Resolves to whether there was one, and leaves an unfinished job alone. */
	async remove(event: JobEvent<Events>, id: string): Promise<boolean> {
		const jobId = checkedJobId(event, id);
		return this.#producer().operate((store, scope) => store.remove(jobId, scope));
	}

	/** Sets the limits for all workers of the queue together. They are stored with it, and one that is left out is lifted. */
	async setLimits(limits: QueueLimits): Promise<void> {
		check('limits', limits, anObject);
		checkLimits(limits);
		checkOptions(limits, {maxQueued: rule('left out: a durable queue has no such limit', () => false)});
		warnOfNearMisses(
			this.#settings.logger,
			limits,
			new Set(['concurrency', 'intervalCap', 'interval']),
			() => 'the limits of a queue',
		);
		const {concurrency = Infinity, intervalCap = Infinity, interval} = limits;
		const shared = {
			concurrency: concurrency === Infinity ? undefined : concurrency,
			rate: intervalCap === Infinity ? undefined : {cap: intervalCap, interval: interval!},
		};
		return this.#producer().operate((store, scope) => store.setLimits(shared, scope));
	}

	/** Before a deploy: the unfinished jobs and the schedules that this bus's Work could not run, each with the reason. */
	async check(bus: WorkSource): Promise<JobProblem[]> {
		check('bus', bus, aBus);
		return this.#producer().operate((store, scope) =>
			findProblems(store, scope, new WorkFinder(bus), this.#settings.codec),
		);
	}

	/** The subscribers that other services have registered for what this one exposes, each with its backlog. */
	async subscribers(): Promise<RemoteSubscriber[]> {
		const {queue} = this.#settings;
		return (await this.#producer().operate((store, scope) => listSubscribers(store, scope, queue))).subscribers;
	}

	/** Queues nothing further for a subscriber of another service. Resolves to whether it was registered. */
	async unsubscribe(queue: string, name: string): Promise<boolean> {
		check('queue', queue, aName);
		check('name', name, aName);
		return this.#producer().operate((store, scope) => store.services.unsubscribe(queue, name, scope));
	}

	/**
	Runs the event's Work at each tick, once over all workers. The same event and `id` replace the schedule.

	@example
	```
	await executor.schedule('report:send', {id: 'weekdays', cron: '0 9 * * 1-5', timezone: 'Europe/Lisbon'});
	```
	*/
	schedule(...parameters: ScheduleArguments<Events>): Promise<void>;
	async schedule(...parameters: unknown[]): Promise<void> {
		const [event, options] = parameters as [string, ScheduleOptions];
		check('event', event, aJobEvent);
		const schedule = toStoredSchedule(event, options, this.#settings, this.#readCron);
		return this.#producer().operate((store, scope) => store.schedules.schedule(schedule, scope));
	}

	/** Ends a schedule, and resolves to whether there was one. The jobs of earlier ticks go on. */
	async unschedule(event: JobEvent<Events>, id: string): Promise<boolean> {
		checkedJobId(event, id);
		return this.#producer().operate((store, scope) => store.schedules.unschedule(event, id, scope));
	}

	/** The queue's schedules, the next to tick first. */
	schedules(): Promise<Array<Schedule<JobEvent<Events>>>>;
	async schedules(): Promise<Schedule[]> {
		const stored = await this.#producer().operate((store, scope) => store.schedules.schedules(scope));
		return stored.map(schedule => toSchedule(schedule, this.#settings.codec));
	}

	/**
	Opens a channel to every process of this queue, as an end for `pipe` and `from`. Resolves when it hears all that is
	sent from then on. It keeps the process alive until it or the executor is closed.

	@example
	```
	const everyone = await executor.channel('live', {onGap: () => cache.clear()});
	bus.pipe(everyone, 'cache:*');
	bus.from(everyone, 'cache:*');
	```
	*/
	async channel(name: string, options: ChannelOptions = {}): Promise<Channel> {
		check('name', name, aName);
		checkChannelOptions(options, this.#settings.logger);
		this.#channels ??= new QueueChannels(this.#settings);
		return this.#channels.open(this.#producer(), name, options);
	}

	/** Rejects everyone who waits, and closes the connections. Jobs that were queued still run. */
	close(): Promise<void> {
		this.#closing ??= this.#connected?.close(closedError, this.#channels?.close()) ?? Promise.resolve();
		return this.#closing;
	}

	/** The same as `close()`, for `await using`. */
	[Symbol.asyncDispose](): Promise<void> {
		return this.close();
	}

	#submit(work: WorkDefinition, input: unknown, options: QueueSubmitOptions, waits?: false): Promise<unknown> {
		const maySleep = checkWork(work);
		checkOptions(options, queueSubmitRules);
		check('event', options.event, aJobEvent);
		const isAwaited = waits ?? options.wait ?? this.#settings.wait;
		if (options.transaction !== undefined) {
			options = {...options, transaction: checkTransaction(this, options.transaction)};
			check('wait', isAwaited, aRefusalToWait);
		}

		const job = newJob(options.event as string, input, options, isAwaited, this.#settings);
		const run = options[runKey];
		if (run !== undefined) {
			run.leavesSubscribers = true;
		}

		const parent = run && parentJobOf(run.lineage, run.owner);
		const producer = this.#producer(parent);
		const adopted = parent?.adopt(job, this.#settings.queue) ?? job;
		return options.transaction === undefined
			? producer.submit(adopted, options, maySleep)
			: producer.append(appendingOfJob(adopted, options));
	}

	/** Connects at the first use. */
	#producer(parent?: ParentJob): Producer {
		if (this.#closing !== undefined) {
			// A worker that stays open would take the job again and again.
			if (parent?.isWorkerClosing) {
				parent.handBack();
			}

			throw closedError();
		}

		this.#connected ??= new Producer(this.#openStore(), this.#settings);
		return this.#connected;
	}
}
