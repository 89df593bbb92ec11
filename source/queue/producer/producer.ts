import {isDeepStrictEqual} from 'node:util';
import {observedOf} from '../../bus/work/remote.js';
import {race, type Scope} from '../../common/cancellation.js';
import {type Logger, logError, logWarning} from '../../common/logger.js';
import type {Owner} from '../../common/owner.js';
import {defer, noop} from '../../common/promises.js';
import type {CancelOptions} from '../../common/run-options.js';
import {runKey, type SubmitOptions} from '../../executor/contract/work-executor.js';
import {describeJob} from '../describe-job.js';
import {decode} from '../format/codec.js';
import {type JobRecord, jobIdFor} from '../format/records.js';
import {HandOver} from '../hand-over.js';
import {jobClaimOf, type ParentJob, parentJobOf, unawaitedChildren, waitingRuns} from '../job-claim.js';
import {observeSending, withTrace} from '../observing.js';
import type {NewJob, ProducerStore} from '../store.js';
import {Call, type CallSpec} from './call.js';
import {type AwaitedJob, JobWait} from './job-wait.js';
import {ResultWaiters} from './result-waiters.js';

/** Equal values may be encoded differently, by the order of their keys for one. What cannot be read differs. */
function hasInput(stored: string, input: string): boolean {
	try {
		const other = (JSON.parse(stored) as JobRecord).input;
		return other === input || isDeepStrictEqual(decode(other), decode(input));
	} catch {
		return false;
	}
}

/** For as long as a run waits for a job, that job may use what the run holds. */
function shareClaims(key: string, owner: Owner, waiting: Scope): void {
	const stopLending = jobClaimOf(owner)?.lend();
	waitingRuns.set(key, owner);
	waiting.onAbort(() => {
		stopLending?.();
		waitingRuns.delete(key);
	});
}

/** The submitting side's calls to one queue. */
export class Producer {
	readonly #store: ProducerStore;
	readonly #queue: string;
	readonly #connectTimeout: number;
	readonly #logger: Logger;
	readonly #calls = new Set<Pick<Call, 'cancel' | 'done' | 'onClose'>>();
	/** Follows the queue from the first wait on. */
	#waiters: ResultWaiters | undefined;
	#isClosed = false;

	constructor(store: ProducerStore, queue: string, connectTimeout: number, logger: Logger) {
		this.#store = store;
		this.#queue = queue;
		this.#connectTimeout = connectTimeout;
		this.#logger = logger;
	}

	/** Queues a job or joins the one of its id, and settles as that does, unless its record says not to wait. */
	submit(job: NewJob, {signal, timeout, observer, [runKey]: run}: SubmitOptions): Promise<unknown> {
		const {
			jobId,
			record: {event, id, key, input, wait},
		} = job;
		const parent = run && parentJobOf(run.lineage, run.owner);
		const isAwaited = parent !== undefined && !unawaitedChildren.has(run!.lineage);
		const stored = parent && !isAwaited ? defer() : undefined;
		let [isSent, isStored] = [false, false];
		return this.#call({
			signal,
			timeout,
			scope: run?.signal === undefined ? run?.owner : undefined,
			insists: parent && (() => parent.insists()),
			onClose: parent && (() => (isAwaited || !isStored ? parent.handBack() : undefined)),
			subject: () => `The wait for ${describeJob(event, id)}`,
			reach: async call => {
				const waiter =
					wait === false ? undefined : this.#wait(call, jobId, {event, id, observer, lineage: run?.lineage});
				if (waiter && run) {
					shareClaims(key, run.owner, call.scope);
				}

				if (stored) {
					parent!.waitUntilStored(stored.promise);
					call.scope.onAbort(() => stored.resolve());
				} else if (waiter && parent) {
					await parent.noteAwaited({location: this.#store.location, jobId, caller: key}, call.scope);
				}

				const {state, joined} = await observeSending(
					observedOf(run),
					{event, queue: this.#queue, jobId, scope: call.scope},
					trace =>
						this.#store.add(withTrace(job, trace), call.scope, () => {
							isSent = true;
						}),
				);
				isStored = true;
				stored?.resolve();
				if (joined && !hasInput(joined, input)) {
					logWarning(
						this.#logger,
						`the ${describeJob(event, id)} exists with other data, so this submission gets its result and the new data is not used. Give it another \`id\`, or call \`remove(event, id)\` first.`,
					);
				}

				void (waiter ? waiter.begin(state) : call.resolve({id}));
			},
			withdraw: reason =>
				isSent && !(reason instanceof HandOver) && !parent?.spares(reason, isAwaited)
					? this.#leave(jobId, key)
					: undefined,
		});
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

	async close(reason: () => Error): Promise<void> {
		const calls = [...this.#calls];
		for (const call of calls) {
			call.onClose?.();
			call.cancel(reason());
		}

		// An abort just before closing should still reach the store.
		if (this.#store.isConnected) {
			await race(Promise.all(calls.map(call => call.done)), {timeout: this.#connectTimeout}, noop).catch(noop);
		}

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
		const waiter = new JobWait(call, job);
		this.#waiters ??= new ResultWaiters(this.#store, this.#logger);
		call.scope.onAbort(this.#waiters.add(jobId, waiter));
		return waiter;
	}

	async #leave(jobId: string, caller: string): Promise<void> {
		try {
			await this.#store.leave(jobId, caller);
		} catch (error) {
			logError(
				this.#logger,
				this.#isClosed
					? 'the executor was closed before it could cancel a job, which may still run'
					: 'cancelling a job failed',
				error,
			);
		}
	}
}
