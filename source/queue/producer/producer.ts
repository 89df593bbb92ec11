import {race, type Scope} from '../../common/cancellation.js';
import type {Logger} from '../../common/logger.js';
import {noop} from '../../common/promises.js';
import type {CancelOptions} from '../../common/run-options.js';
import {cancelledError, type SubmitOptions} from '../../executor/contract/work-executor.js';
import {describeJob} from '../describe-job.js';
import type {Codec} from '../format/codec.js';
import {formatVersion, jobIdFor} from '../format/records.js';
import type {ParentJob} from '../job-claim.js';
import type {QueueSettings} from '../options.js';
import type {NewJob} from '../store/jobs.js';
import type {ProducerStore} from '../store/producer-store.js';
import {warnOfUnreadMessages} from '../unread-messages.js';
import {type Appending, appendingCall} from './appending.js';
import {Call, type CallSpec} from './call.js';
import {JobSubmission, type SubmissionHost} from './job-submission.js';
import {type AwaitedJob, JobWait} from './job-wait.js';
import {ResultWaiters} from './result-waiters.js';

/** The submitting side's calls to one queue. */
export class Producer {
	readonly #store: ProducerStore;
	readonly #connectTimeout: number;
	readonly #logger: Logger;
	readonly #codec: Codec;
	readonly #calls = new Set<Pick<Call, 'cancel' | 'done' | 'onClose'>>();
	readonly #host: SubmissionHost;
	/** Follows the queue from the first wait on. */
	#waiters: ResultWaiters | undefined;
	#isClosed = false;

	constructor(store: ProducerStore, {queue, connectTimeout, logger, codec}: QueueSettings) {
		this.#codec = codec;
		this.#store = store;
		this.#connectTimeout = connectTimeout;
		this.#logger = logger;
		this.#host = {
			store,
			queue,
			logger,
			givenUp: new Set(),
			isClosed: () => this.#isClosed,
			wait: (call, jobId, job) => this.#wait(call, jobId, job),
		};
	}

	get store(): ProducerStore {
		return this.#store;
	}

	/** Queues a job or joins the one of its id, and settles as that does, unless its record says not to wait. */
	submit(job: NewJob, options: SubmitOptions, maySleep: boolean): Promise<unknown> {
		return this.#call(new JobSubmission(job, options, this.#host, maySleep));
	}

	/** Stores jobs inside the caller's transaction, and then gives `result`. */
	append<Result>(appending: Appending<Result>): Promise<Result> {
		return this.#call(appendingCall(appending, this.#host));
	}

	/** Somebody who only asks for a result has no say in whether the job goes on. */
	result(event: string, id: string, {signal, timeout}: CancelOptions): Promise<unknown> {
		const jobId = jobIdFor(event, id);
		return this.#call({
			signal,
			timeout,
			subject: () => `The wait for ${describeJob(event, id)}`,
			reach: async call => {
				const waiter = this.#wait(call, jobId, {event, id});
				waiter.begin(await this.#store.find(jobId, call.scope));
			},
		});
	}

	/** Gives whether there was an unfinished job. */
	cancel(event: string, id: string): Promise<boolean> {
		const failure = {format: formatVersion, error: this.#codec.encodeFailure(cancelledError(), Infinity)};
		return this.operate(async (store, scope) => {
			const cancelled = await store.cancel(jobIdFor(event, id), failure, scope);
			warnOfUnreadMessages(this.#logger, event, id, cancelled?.unread ?? []);
			return cancelled !== undefined;
		});
	}

	/** Runs an operation under the same terms as a submission: it rejects when the store stays silent, or is closed. */
	operate<Result>(
		operation: (store: ProducerStore, scope: Scope) => Promise<Result>,
		scope?: Scope,
		parent?: ParentJob,
	): Promise<Result> {
		return this.#call<Result>({
			scope,
			insists: parent && (() => parent.insists()),
			onClose: parent && (() => parent.handBack()),
			subject: String,
			reach: async call => {
				call.resolve(await operation(this.#store, call.scope));
			},
		});
	}

	/** @param flushing What else has to reach the store first. */
	async close(reason: () => Error, flushing?: Promise<unknown>): Promise<void> {
		const calls = [...this.#calls];
		for (const call of calls) {
			call.onClose?.();
			call.cancel(reason());
		}

		// An abort just before closing should still reach the store.
		if (this.#store.isConnected) {
			await race(Promise.all(calls.map(call => call.done)), {timeout: this.#connectTimeout}, noop).catch(noop);
		}

		await flushing;
		this.#isClosed = true;
		this.#waiters?.close();
		await this.#store.close();
	}

	#call<Result = unknown>(spec: CallSpec<Result>): Promise<Result> {
		const call = new Call(this.#store, this.#connectTimeout, spec);
		this.#calls.add(call);
		void call.done.then(() => this.#calls.delete(call));
		return call.promise;
	}

	#wait(call: Call, jobId: string, job: AwaitedJob): JobWait {
		const waiter = new JobWait(call, job, this.#codec);
		this.#waiters ??= new ResultWaiters(this.#store, this.#logger);
		call.scope.onAbort(this.#waiters.add(jobId, waiter));
		return waiter;
	}
}
