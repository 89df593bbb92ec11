import {observedOf} from '../../bus/work/remote.js';
import type {Scope} from '../../common/cancellation.js';
import {type Logger, logError, logWarning} from '../../common/logger.js';
import type {Owner} from '../../common/owner.js';
import {defer, noop, resolved} from '../../common/promises.js';
import {runningSubmissionKey} from '../../executor/contract/own-id.js';
import {runKey, type SubmitOptions, type SubmittingRun} from '../../executor/contract/work-executor.js';
import {describeJob} from '../describe-job.js';
import {HandOver} from '../hand-over.js';
import {jobClaimOf, type ParentJob, parentJobOf, unawaitedChildren, waitingRuns} from '../job-claim.js';
import {warnIfJoinedFailed, warnOfJoining} from '../joining.js';
import {observeSending, withTrace} from '../observing.js';
import type {Accepted, NewJob} from '../store/jobs.js';
import type {ProducerStore} from '../store/producer-store.js';
import {warnOfUnreadMessages} from '../unread-messages.js';
import type {Call, CallSpec} from './call.js';
import type {AwaitedJob, JobWait} from './job-wait.js';

/** What a submission needs of its producer. */
export type SubmissionHost = {
	readonly store: ProducerStore;
	readonly queue: string;
	readonly logger: Logger;
	/** For each submission that was given up on in this tick, what tells the store so. */
	readonly givenUp: Set<() => void>;
	isClosed(): boolean;
	wait(call: Call, jobId: string, job: AwaitedJob): JobWait;
};

/** For as long as a run waits for a job, that job may use what the run holds. */
function shareClaims(key: string, owner: Owner, waiting: Scope): void {
	const stopLending = jobClaimOf(owner)?.lend();
	waitingRuns.set(key, owner);
	waiting.onAbort(() => {
		stopLending?.();
		waitingRuns.delete(key);
	});
}

function tellOfGivenUp({givenUp}: SubmissionHost): void {
	for (const tell of givenUp) {
		givenUp.delete(tell);
		tell();
	}
}

/** One caller's submission of a job: the adding, the wait for its result, and taking it back if the caller gives up. */
export class JobSubmission implements CallSpec<unknown> {
	readonly signal: AbortSignal | undefined;
	readonly timeout: number | undefined;
	readonly scope: Scope | undefined;
	readonly insists: (() => boolean) | undefined;
	readonly #job: NewJob;
	readonly #host: SubmissionHost;
	readonly #observer: SubmitOptions['observer'];
	readonly #run: SubmittingRun | undefined;
	/** The job whose step has emitted it, if that runs in this process. */
	readonly #parent: ParentJob | undefined;
	readonly #isAwaitedByParent: boolean;
	readonly #maySleep: boolean;
	readonly #submittedIn = runningSubmissionKey();
	/** It is `sent` while the store may or may not have it. */
	#stage: 'new' | 'sent' | 'stored' = 'new';

	constructor(
		job: NewJob,
		{signal, timeout, observer, [runKey]: run}: SubmitOptions,
		host: SubmissionHost,
		maySleep: boolean,
	) {
		const parent = run && parentJobOf(run.lineage, run.owner);
		this.signal = signal;
		this.timeout = timeout;
		this.scope = run?.signal === undefined ? run?.owner : undefined;
		this.insists = parent && (() => parent.insists());
		this.#job = job;
		this.#host = host;
		this.#observer = observer;
		this.#run = run;
		this.#parent = parent;
		this.#maySleep = maySleep;
		this.#isAwaitedByParent = parent !== undefined && !unawaitedChildren.has(run!.lineage);
	}

	readonly subject = (): string => `The wait for ${this.#description}`;

	readonly onClose = (): void => {
		if (this.#isAwaitedByParent || this.#stage !== 'stored') {
			this.#parent?.handBack();
		}
	};

	async reach(call: Call): Promise<void> {
		const {jobId, record} = this.#job;
		const waiter = record.wait === false ? undefined : this.#beginToWait(call);
		const address = {location: this.#host.store.location, jobId, caller: record.key};
		const noted = waiter && this.#isAwaitedByParent ? this.#parent!.noteAwaited(address, call.scope) : undefined;
		if (noted !== undefined) {
			await noted;
		}

		const {state, joined} = await this.#add(call.scope);
		this.#stage = 'stored';
		if (joined !== undefined) {
			const {logger, store} = this.#host;
			if (!warnOfJoining(logger, record, joined, this.#submittedIn) && waiter === undefined) {
				warnIfJoinedFailed(logger, this.#job, store.listing).catch(noop);
			}
		}

		if (waiter === undefined) {
			call.resolve({id: record.id});
			return;
		}

		waiter.begin(state);

		// Only its worker knows when the job sleeps, and `drain()` must not wait for days for the run of an `emit`.
		if (this.#maySleep && !call.scope.aborted) {
			this.#run?.moved?.('asleep');
		}
	}

	/**
	Whether the job goes on without its parent is known only after this tick, as a worker may be handing the parent back
	in it. But a submission that follows in the same tick must find this one gone.
	*/
	async withdraw(reason: unknown, reached: Promise<void>): Promise<void> {
		// A process that shuts down does not take back the jobs that it has only set off.
		if (this.#isLeftByDestroy(reason)) {
			if (this.#stage === 'stored') {
				return;
			}

			logWarning(this.#host.logger, `destroy() dropped the ${this.#description} before it was stored.`);
		}

		// A store may go on to send what it had begun to.
		if (this.#stage === 'new') {
			await reached;
		}

		if (this.#stage === 'new' || reason instanceof HandOver) {
			return;
		}

		let leaving = resolved;
		this.#host.givenUp.add(() => {
			if (!this.#parent?.spares(reason, this.#isAwaitedByParent)) {
				leaving = this.#leave(reached);
			}
		});
		await resolved;
		tellOfGivenUp(this.#host);
		await leaving;
	}

	get #description(): string {
		return describeJob(this.#job.record.event, this.#job.record.id);
	}

	#isLeftByDestroy(reason: unknown): boolean {
		const lifetime = this.#run?.bus.lifetime;
		const isUnawaited = this.#parent === undefined && this.#job.record.awaited === false;
		return isUnawaited && lifetime?.aborted === true && reason === lifetime.reason;
	}

	#beginToWait(call: Call): JobWait {
		const {event, id, key} = this.#job.record;
		const waiter = this.#host.wait(call, this.#job.jobId, {
			event,
			id,
			observer: this.#observer,
			lineage: this.#run?.lineage,
		});
		if (this.#run !== undefined) {
			shareClaims(key, this.#run.owner, call.scope);
		}

		return waiter;
	}

	#add(scope: Scope): Promise<Accepted> {
		const {store, queue} = this.#host;
		const {jobId, record} = this.#job;
		tellOfGivenUp(this.#host);
		const submission = {id: record.id, isAwaited: record.wait !== false};
		const sending = {event: record.event, system: store.system, queue, jobId, submission, scope};
		const accepted = observeSending(observedOf(this.#run), sending, trace =>
			store.add(withTrace(this.#job, trace), scope, () => {
				this.#stage = 'sent';
			}),
		);

		if (this.#parent !== undefined && !this.#isAwaitedByParent) {
			const stored = defer();
			const end = (): void => stored.resolve();
			this.#parent.waitUntilStored(stored.promise);
			scope.onAbort(end);
			accepted.then(end, end);
		}

		return accepted;
	}

	/** It does not wait for the answer to the adding, so that it follows the job before a worker can take that. */
	async #leave(reached: Promise<void>): Promise<void> {
		const {store, logger} = this.#host;
		const {jobId, record} = this.#job;
		const mayOvertake = this.#stage === 'sent';
		try {
			let left = await store.leave(jobId, record.key);
			warnOfUnreadMessages(logger, record.event, record.id, left.unread);
			if (mayOvertake) {
				await reached;
				left = await store.leave(jobId, record.key);
			}

			if (left.isTooLate && record.wait === false && this.#parent === undefined) {
				logWarning(
					logger,
					`the caller of the ${this.#description} got an error, but the job had been stored and could not be taken `
						+ 'back before it ran.',
				);
			}
		} catch (error) {
			const message = this.#host.isClosed()
				? 'the executor was closed before it could cancel a job, which may still run'
				: 'cancelling a job failed';
			logError(logger, message, error);
		}
	}
}
