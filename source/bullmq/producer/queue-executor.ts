import {aBoolean, aName, anObject, aPositiveCount, aString, check, checkOptions, isCount, rule} from '../../common/arguments.js';
import {aLogger} from '../../common/logger.js';
import {cancelRules, type CancelOptions, runRules} from '../../common/run-options.js';
import type {Untyped} from '../../common/untyped.js';
import {checkWork} from '../../executor/check-work.js';
import {checkLimits} from '../../executor/limits.js';
import {followsOwner, type WorkExecutor} from '../../executor/work-executor.js';
import type {OutputOf, WorkDefinition} from '../../executor/work.js';
import {jobIdFor} from '../format/records.js';
import {aBus, type QueueExecutorOptions, type QueueLimits, type QueueSubmitOptions, readQueueOptions, type WorkSource} from '../options.js';
import {RedisProducerStore} from '../redis/producer-store.js';
import type {LinkOptions} from '../redis/queue-link.js';
import type {JobStatus} from '../store.js';
import {detailsOf, type JobDetails, type JobProblem, type JobsOptions, type JobsPage} from './job-info.js';
import {newJob} from './new-job.js';
import {findProblems, listJobs, statuses} from './operations.js';
import {Producer} from './producer.js';

const forWorkers = rule('left out: steps run on the workers, so give it to `startWorker`', () => false);
const aJobEvent = rule('a non-empty string, by which a worker finds the Work', aName.test);
const closedError = (): Error => new Error('The QueueExecutor was closed. A job that was queued still runs, and `result(event, id)` gives its result.');
const queueSubmitRules = {...runRules, wait: aBoolean};
const jobsRules = {status: rule(`one of ${statuses.join(', ')}`, value => statuses.includes(value as JobStatus)), event: aName, limit: aPositiveCount, cursor: aString};

/** Rejects for bad arguments as an async function would, but hands on the very promise, which an abort marks as handled. */
function rejecting<Result>(action: () => Promise<Result>): Promise<Result> {
	try {
		return action();
	} catch (error) {
		return Promise.reject(error);
	}
}

function checkedJobId(event: string, id: string): string {
	check('event', event, aJobEvent);
	check('id', id, aString);
	return jobIdFor(event, id);
}

/**
Runs Work on other machines, through BullMQ and Redis. Functions do not travel: a worker finds the Work by the event's name.

@example
```
const executor = new QueueExecutor({connection, queue: 'orders'});
const receipt = await createBus({executor}).emitAsync('order:placed', order, {id: order.id});
```
*/
export class QueueExecutor implements WorkExecutor {
	readonly #options: QueueExecutorOptions;
	readonly #link: LinkOptions;
	#connected: Producer | undefined;
	#closing: Promise<void> | undefined;

	static {
		followsOwner.add((this.prototype as {submit: object}).submit);
	}

	constructor(options: QueueExecutorOptions) {
		this.#link = readQueueOptions(options, {
			keep: rule('a whole number of milliseconds from 0 up', value => isCount(value, 0) && value !== Infinity),
			maxBytes: rule(aPositiveCount.expected, value => isCount(value, 1) && value !== Infinity),
			wait: aBoolean,
			logger: aLogger,
			concurrency: forWorkers,
			retry: forWorkers,
			retryDelay: forWorkers,
			timeout: forWorkers,
		});
		this.#options = {...options};
	}

	/** Queues the Work of `options.event`, and resolves with `{id}` once Redis has the job. */
	submit<const Definition extends WorkDefinition>(work: Definition, input: unknown, options: QueueSubmitOptions & {readonly wait: false}): Promise<{id: string}>;
	/** Queues the Work of `options.event`, and settles as it does on a worker. */
	submit<const Definition extends WorkDefinition>(work: Definition, input: unknown, options: QueueSubmitOptions): Promise<OutputOf<Definition>>;
	submit(work: WorkDefinition, input: unknown, options: QueueSubmitOptions = {}): Promise<Untyped> {
		return rejecting(() => {
			checkWork(work);
			checkOptions(options, queueSubmitRules);
			check('event', options.event, aJobEvent);
			const {maxBytes = 8 * 1024 * 1024, wait = true} = this.#options;
			const job = newJob(options.event as string, input, options, options.wait ?? wait, maxBytes);
			return this.#producer().submit(job, options);
		});
	}

	/** Waits for the result of a job that any process submitted. Giving up on it leaves the job alone. */
	result<Result = Untyped>(event: string, id: string, options: CancelOptions = {}): Promise<Result> {
		return rejecting(() => {
			checkedJobId(event, id);
			checkOptions(options, cancelRules);
			return this.#producer().result(event, id, options) as Promise<Result>;
		});
	}

	/** Lists the queue's jobs, a page at a time. */
	async jobs(options: JobsOptions = {}): Promise<JobsPage> {
		checkOptions(options, jobsRules);
		return this.#producer().operate((store, scope) => listJobs(store, scope, options));
	}

	/** One job with its finished steps and undos, or `undefined` if there is none. */
	async job(event: string, id: string): Promise<JobDetails | undefined> {
		const jobId = checkedJobId(event, id);
		const job = await this.#producer().operate((store, scope) => store.read(jobId, scope));
		return job && detailsOf(job);
	}

	/**
	Queues a failed job again, and resolves to whether there was one. `result` gives what comes of it.
	It resumes at the failed step. If anything was undone it starts afresh, with new `context.key`s.
	*/
	async retry(event: string, id: string): Promise<boolean> {
		const jobId = checkedJobId(event, id);
		return this.#producer().operate((store, scope) => store.retry(jobId, scope));
	}

	/** Forgets a finished job, which frees its id. Resolves to whether there was one, and leaves an unfinished job alone. */
	async remove(event: string, id: string): Promise<boolean> {
		const jobId = checkedJobId(event, id);
		return this.#producer().operate((store, scope) => store.remove(jobId, scope));
	}

	/** Sets the limits for all workers of the queue together. They are stored in Redis, and one that is left out is lifted. */
	async setLimits(limits: QueueLimits): Promise<void> {
		check('limits', limits, anObject);
		checkLimits(limits);
		checkOptions(limits, {maxQueued: rule('left out: a queue in Redis has no such limit', () => false)});
		const {concurrency = Infinity, intervalCap = Infinity, interval} = limits;
		const shared = {concurrency: concurrency === Infinity ? undefined : concurrency, rate: intervalCap === Infinity ? undefined : {cap: intervalCap, interval: interval!}};
		return this.#producer().operate((store, scope) => store.setLimits(shared, scope));
	}

	/** Before a deploy: the unfinished jobs that this bus's Work could not resume, each with the reason. */
	async check(bus: WorkSource): Promise<JobProblem[]> {
		check('bus', bus, aBus);
		return this.#producer().operate((store, scope) => findProblems(store, scope, event => bus.getWork(event)));
	}

	/** Rejects everyone who waits, and closes the connections. Jobs that were queued still run. */
	close(): Promise<void> {
		return this.#closing ??= this.#connected?.close(closedError) ?? Promise.resolve();
	}

	/** The same as `close()`, for `await using`. */
	[Symbol.asyncDispose](): Promise<void> {
		return this.close();
	}

	/** Connects at the first use. */
	#producer(): Producer {
		if (this.#closing !== undefined) {
			throw closedError();
		}

		return this.#connected ??= new Producer(new RedisProducerStore(this.#link, this.#options.keep ?? 3_600_000), this.#link.connectTimeout, this.#link.logger);
	}
}
