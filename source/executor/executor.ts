import type {EventEmitter} from 'eventemitter3';
import {anEventName, aString, check, checkOptions, quote} from '../common/arguments.js';
import {abortError, type CancelSources} from '../common/cancellation.js';
import {generateId} from '../common/ids.js';
import {aLogger, logError} from '../common/logger.js';
import {createMonitor} from '../common/monitor.js';
import {Warnings} from '../common/near-miss.js';
import {noop, quietRejection} from '../common/promises.js';
import type {Untyped} from '../common/untyped.js';
import {checkWork, defaultableRules} from './definition/check-work.js';
import {Execution} from './running/execution.js';
import {Gate} from './admission/gate.js';
import {firstStepOf} from './definition/graph.js';
import {checkLimits, type Limits} from './admission/limits.js';
import {LocalQueue} from './life/local-queue.js';
import {LocalSubmission} from './life/local-submission.js';
import {reviewSteps, submitOptions} from './definition/review.js';
import type {StepDefaults, StepEvents} from './running/settings.js';
import {type Settings, Submission} from './running/submission.js';
import {
	cancelledError,
	checkMessage,
	followsOwner,
	runKey,
	type SendOptions,
	type SubmitOptions,
	submitRules,
	wasCancelled,
	type WorkExecutor,
} from './contract/work-executor.js';
import type {OutputOf, WorkDefinition} from './definition/work.js';

/** Limits, which count submissions, and defaults for steps. */
export type ExecutorOptions = Limits & StepDefaults;

const executorOptions = new Set([
	'concurrency',
	'intervalCap',
	'interval',
	'maxQueued',
	'retry',
	'retryDelay',
	'timeout',
	'logger',
]);

/** Says whether any of the Work sleeps or receives. */
function checkSubmission(work: WorkDefinition, options: SubmitOptions | undefined): boolean {
	const waits = checkWork(work);
	checkOptions(options, submitRules);
	return waits;
}

const cancelSourcesOf = (work: WorkDefinition, {signal, timeout}: SubmitOptions): CancelSources => ({
	signal,
	timeout,
	subject: () => `The submission of ${quote(firstStepOf(work).name)}`,
});

async function beginAfter(earlier: readonly Execution[], local: LocalSubmission): Promise<void> {
	await Promise.allSettled(earlier.map(({promise}) => promise));
	if (!local.execution.aborted) {
		local.begin();
	}
}

/**
Runs Work in this process.

@example
```
const executor = new Executor({concurrency: 4, retry: 2});
const page = await executor.submit({name: 'download', func: download}, url);
```
*/
export class Executor implements WorkExecutor {
	readonly #settings: Settings;
	readonly #warnings: Warnings;
	readonly #enqueued = new WeakSet<Execution>();
	readonly #reviewed = new WeakSet<WorkDefinition>();
	readonly #queue: LocalQueue<LocalSubmission>;

	static {
		followsOwner.add((this.prototype as {submit: object}).submit);
	}

	constructor(options: ExecutorOptions = {}) {
		checkOptions(options, {...defaultableRules, logger: aLogger});
		checkLimits(options);
		const {retry, retryDelay, timeout, logger = console} = options;
		this.#settings = {retry, retryDelay, timeout, logger, monitor: undefined};
		this.#warnings = new Warnings(logger);
		this.#warnings.ofNearMisses(options, executorOptions, () => 'the executor');
		this.#queue = new LocalQueue(options);
	}

	/**
	Vue leaves an object with a tag unwrapped. Behind its Proxy the private fields would be out of reach.

	@internal
	*/
	get [Symbol.toStringTag](): string {
		return 'Executor';
	}

	/** How many submissions wait for their key or a slot. */
	get size(): number {
		return this.#queue.size;
	}

	/** How many submissions are running. One that is delayed or asleep is not. */
	get pending(): number {
		return this.#queue.unsettled - this.#queue.parked - this.size;
	}

	/** Tells of each step's `start`, `retry`, `success` and `failure`. Its listeners can harm no submission. */
	get monitor(): EventEmitter<StepEvents> {
		return (this.#settings.monitor ??= createMonitor(this.#settings.logger));
	}

	/** Runs Work when a slot is free. Resolves with the last step's output, or rejects with the very value that was thrown. */
	submit<const Definition extends WorkDefinition>(
		work: Definition,
		input?: unknown,
		options?: SubmitOptions,
	): Promise<OutputOf<Definition>>;
	submit(work: WorkDefinition, input?: unknown, options?: SubmitOptions): Promise<Untyped> {
		try {
			return this.#submit(work, checkSubmission(work, options), input, options).promise;
		} catch (error) {
			return Promise.reject(error);
		}
	}

	/** Takes Work that nobody waits for, and resolves once it is accepted. Its failure is logged. While one with the same event and `id` is unfinished, nothing is added. */
	enqueue(work: WorkDefinition, input?: unknown, options: SubmitOptions = {}): Promise<{id: string}> {
		let waits: boolean;
		try {
			waits = checkSubmission(work, options);
		} catch (error) {
			return Promise.reject(error);
		}

		const {[runKey]: run, event, signal, id = run?.lineage.key ?? generateId()} = options;
		if (signal?.aborted) {
			return quietRejection(signal.reason);
		}

		const earlier = this.#queue.submissions.find(event, id).map(({execution}) => execution);
		const joined = earlier.find(({hasFailed}) => !hasFailed);
		if (joined !== undefined) {
			this.#join(joined, work);
			return Promise.resolve({id});
		}

		// A caller's signal and timeout are for the accepting, as on a queue, and that is over when this returns.
		const execution = this.#submit(
			work,
			waits,
			input,
			Object.assign({}, options, {id, timeout: undefined, signal: run && signal}),
			earlier,
		);
		this.#enqueued.add(execution);
		if (execution.wasRefused) {
			return execution.promise as Promise<never>;
		}

		if (run === undefined) {
			execution.promise.catch(
				(error: unknown) =>
					wasCancelled(error)
					|| logError(
						execution.logger,
						execution.submission.place(`the enqueued Work ${quote(firstStepOf(work).name)} failed`),
						error,
					),
			);
		} else {
			run.result = execution.promise;
		}

		return Promise.resolve({id});
	}

	/** Gives a message to the `receive` of that name, now or when it begins. Resolves to whether an unfinished submission has that event, which may be none, and id. */
	async send(
		event: string | symbol | undefined,
		id: string,
		name: string,
		message: unknown,
		options?: SendOptions,
	): Promise<boolean> {
		checkMessage(id, name, options);
		const found = this.#find(event, id).filter(({execution}) => !execution.hasFailed);
		for (const {mailbox} of found) {
			mailbox.send(name, message, options?.key);
		}

		return found.length > 0;
	}

	/** Aborts a submission, whether delayed, queued, asleep or running, and has its finished steps undone. Resolves to whether there was one. */
	async cancel(event: string | symbol | undefined, id: string): Promise<boolean> {
		const found = this.#find(event, id);
		for (const {execution} of found) {
			execution.cancel(cancelledError());
		}

		return found.length > 0;
	}

	/** Starts no further submission until `start()`. Those that are running go on. */
	pause(): void {
		(this.#queue.gate ??= new Gate({})).pause();
	}

	/** Ends a `pause()`. */
	start(): void {
		this.#queue.gate?.start();
	}

	/** Drops the submissions that wait to start, rejecting each with an error named `AbortError`. */
	clear(): void {
		for (const {execution} of this.#queue.submissions.items.filter(({isQueued}) => isQueued)) {
			execution.cancel(abortError('The submission was dropped by executor.clear()'));
		}
	}

	/** Resolves when no submission waits or runs, other than those that are delayed or asleep and those behind them. */
	onIdle(): Promise<void> {
		return this.#queue.onIdle();
	}

	#find(event: string | symbol | undefined, id: string): LocalSubmission[] {
		check('event', event ?? 'none', anEventName);
		check('id', id, aString);
		return this.#queue.submissions.find(event, id);
	}

	/** A caller who waits may give up, and whoever enqueued the same id has to hear of that. */
	#join(execution: Execution, work: WorkDefinition): void {
		if (!this.#enqueued.has(execution)) {
			this.#enqueued.add(execution);
			void execution.promise.then(
				noop,
				(error: unknown) =>
					execution.aborted
					&& !wasCancelled(error)
					&& logError(
						execution.logger,
						execution.submission.place(
							`the enqueued Work ${quote(firstStepOf(work).name)} was aborted with the submission that had its id`,
						),
						error,
					),
			);
		}
	}

	/** @param undoing Earlier submissions of its id, whose undos it must not overlap. */
	#submit(
		work: WorkDefinition,
		waits: boolean,
		input: unknown,
		options: SubmitOptions | undefined,
		undoing?: readonly Execution[],
	): Execution {
		const submission = new Submission(this.#settings, options);
		const {run} = submission;

		// A bus has reviewed its Work and its emit.
		if (run === undefined) {
			this.#review(work, options);
		}

		const execution = new Execution(submission, 'root', run?.owner);
		if (run !== undefined) {
			run.execution = execution;
		}

		this.#queue.countIn();
		execution.onSettled = this.#queue.countOut;
		if (options !== undefined) {
			const {signal, timeout} = options;
			execution.follow(
				run?.signal === signal ? run?.owner : undefined,
				(signal ?? timeout) === undefined ? undefined : cancelSourcesOf(work, options),
			);
		}

		if (execution.aborted) {
			return execution;
		}

		if (waits || this.#queue.gate !== undefined || (options?.id ?? options?.key ?? options?.delay) !== undefined) {
			const local = new LocalSubmission(this.#queue, execution, work, input);
			submission.waitKeeper = waits ? local : undefined;
			void (undoing?.length ? beginAfter(undoing, local) : local.begin());
		} else {
			execution.start(work, input);
		}

		return execution;
	}

	#review(work: WorkDefinition, options: SubmitOptions | undefined): void {
		if (!this.#reviewed.has(work)) {
			this.#reviewed.add(work);
			reviewSteps(work, this.#warnings.ofNearMisses.bind(this.#warnings));
		}

		if (options !== undefined) {
			this.#warnings.ofNearMisses(options, submitOptions, () => `the submission of ${quote(firstStepOf(work).name)}`);
		}
	}
}
