import type {EventEmitter} from 'eventemitter3';
import {aName, anEventName, aString, check, checkOptions, quote} from '../common/arguments.js';
import {abortError, type CancelSources} from '../common/cancellation.js';
import {markAsOurs} from '../common/copies.js';
import {generateId} from '../common/ids.js';
import {aLogger, logError} from '../common/logger.js';
import {createMonitor} from '../common/monitor.js';
import {Warnings} from '../common/near-miss.js';
import {quietRejection, resolved} from '../common/promises.js';
import type {Untyped} from '../common/untyped.js';
import {Gate} from './admission/gate.js';
import {checkLimits, type Limits} from './admission/limits.js';
import {Channel, type ChannelOptions, checkChannelOptions} from './channels/channel.js';
import {LocalChannels} from './channels/local-channels.js';
import {checkClasses, type Classes} from './contract/classes.js';
import {collectingKey} from './contract/collecting.js';
import {runningSubmissionKey, warnOfOwnId} from './contract/own-id.js';
import {isOpen} from './contract/stages.js';
import {noTransaction} from './contract/transaction.js';
import {
	checkMessage,
	followsOwner,
	runKey,
	type SendOptions,
	type SubmitOptions,
	submitRules,
	wasCancelled,
	type WorkExecutor,
} from './contract/work-executor.js';
import {checkWork, defaultableRules} from './definition/check-work.js';
import {firstStepOf} from './definition/graph.js';
import {reviewSteps, submitOptions} from './definition/review.js';
import type {OutputOf, WorkDefinition} from './definition/work.js';
import {LocalQueue} from './life/local-queue.js';
import {LocalSubmission} from './life/local-submission.js';
import type {StepDefaults, StepEvents} from './running/settings.js';
import type {Settings} from './running/submission.js';

/** Limits, which count submissions, and defaults for steps. */
export type ExecutorOptions = Limits
	& StepDefaults & {
		/** Nothing travels in this process, so they are only checked. That lets one set of options serve every executor. */
		readonly classes?: Classes | undefined;
	};

const executorOptions = new Set([
	'concurrency',
	'intervalCap',
	'interval',
	'maxQueued',
	'retry',
	'retryDelay',
	'timeout',
	'logger',
	'classes',
]);

const localSubmitRules = {...submitRules, transaction: noTransaction};

/** Says whether any of the Work sleeps or receives. */
function checkSubmission(work: WorkDefinition, options: SubmitOptions | undefined): boolean {
	const waits = checkWork(work, true);
	checkOptions(options, localSubmitRules);
	return waits;
}

const cancelSourcesOf = (work: WorkDefinition, {signal, timeout}: SubmitOptions): CancelSources => ({
	signal,
	timeout,
	subject: () => `The submission of ${quote(firstStepOf(work).name)}`,
});

/** Logs the failure of enqueued Work that no bus follows. Whoever cancelled it knows. */
function logFailureOf(submission: LocalSubmission, what: string, onlyIfAborted: boolean): void {
	const {execution} = submission;
	execution.promise.catch((error: unknown) => {
		const isNews = execution.aborted ? !wasCancelled(error) : !onlyIfAborted;
		if (isNews) {
			logError(execution.logger, submission.place(what), error);
		}
	});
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
	readonly #reviewed = new WeakSet<WorkDefinition>();
	readonly #queue: LocalQueue<LocalSubmission>;
	readonly #channels = new LocalChannels();

	static {
		followsOwner.add((this.prototype as {submit: object}).submit);
		markAsOurs(this.prototype);
	}

	constructor(options: ExecutorOptions = {}) {
		checkOptions(options, {...defaultableRules, logger: aLogger});
		checkLimits(options);
		checkClasses(options.classes);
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
		return this.#queue.pending;
	}

	/** Tells of each step's `start`, `retry`, `success` and `failure`. Its listeners can harm no submission. */
	get monitor(): EventEmitter<StepEvents> {
		return (this.#settings.monitor ??= createMonitor(this.#settings.logger));
	}

	/**
	Runs Work when a slot is free. Resolves with the last step's output, or rejects with the very value that was thrown.
	*/
	submit<const Definition extends WorkDefinition>(
		work: Definition,
		input?: unknown,
		options?: SubmitOptions,
	): Promise<OutputOf<Definition>>;
	submit(work: WorkDefinition, input?: unknown, options?: SubmitOptions): Promise<Untyped> {
		try {
			const waits = checkSubmission(work, options);
			const collection = options?.[collectingKey] && this.#queue.collections.find(options);
			if (collection !== undefined) {
				collection.add(input as object, options!);
				return resolved;
			}

			const submission = this.#create(work, input, options);
			submission.arrive(waits);
			return submission.execution.promise;
		} catch (error) {
			return Promise.reject(error);
		}
	}

	/**
	Takes Work that nobody waits for, and resolves once it is accepted. Its failure is logged. While one with the same
	event and `id` is unfinished, nothing is added.
	*/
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

		const title = `the enqueued Work ${quote(firstStepOf(work).name)}`;
		const unfinished = this.#queue.submissions.find(event, id).find(({stage}) => isOpen(stage));
		if (unfinished !== undefined) {
			this.#join(unfinished, title);
			return Promise.resolve({id});
		}

		// A caller's signal and timeout are for the accepting, as on a queue, and that is over when this returns.
		const submission = this.#create(
			work,
			input,
			Object.assign({}, options, {id, timeout: undefined, signal: run && signal}),
		);
		submission.isEnqueued = true;
		submission.hasChosenId = options.id !== undefined;
		submission.arrive(waits);
		if (submission.stage === 'refused') {
			return submission.execution.promise as Promise<never>;
		}

		if (run === undefined) {
			logFailureOf(submission, `${title} failed`, false);
		}

		return Promise.resolve({id});
	}

	/**
	Gives a message to the `receive` of that name, now or when it begins. Resolves to whether an unfinished submission has
	that event, which may be none, and id.
	*/
	async send(
		event: string | symbol | undefined,
		id: string,
		name: string,
		message: unknown,
		options?: SendOptions,
	): Promise<boolean> {
		checkMessage(id, name, options, this.#warnings);
		const found = this.#find(event, id).filter(({stage}) => isOpen(stage));
		for (const {mailbox} of found) {
			mailbox.send(name, message, options?.key);
		}

		return found.length > 0;
	}

	/**
	Aborts a submission, whether delayed, queued, asleep or running, and has its finished steps undone. Resolves to
	whether there was one.
	*/
	async cancel(event: string | symbol | undefined, id: string): Promise<boolean> {
		const found = this.#find(event, id);
		for (const submission of found) {
			submission.cancel();
		}

		return found.length > 0;
	}

	/** Opens a channel to the other buses that open one of this name here. On a `QueueExecutor` it reaches other processes. */
	async channel(name: string, options: ChannelOptions = {}): Promise<Channel> {
		check('name', name, aName);
		checkChannelOptions(options, this.#settings.logger);
		return this.#channels.open(name, options);
	}

	/** Starts no further submission until `start()`. Those that are running go on. */
	pause(): void {
		const {lines} = this.#queue;
		lines.slots ??= new Gate({});
		lines.slots.pause();
	}

	/** Ends a `pause()`. */
	start(): void {
		this.#queue.lines.slots?.start();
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

	#join(submission: LocalSubmission, title: string): void {
		if (submission.hasChosenId && submission.key === runningSubmissionKey()) {
			warnOfOwnId(this.#settings.logger, submission.event, submission.id);
		} else if (!submission.isEnqueued) {
			// A caller who waits may give up, and whoever enqueued the same id has to hear of that.
			submission.isEnqueued = true;
			logFailureOf(submission, `${title} was aborted with the submission that had its id`, true);
		}
	}

	#create(work: WorkDefinition, input: unknown, options: SubmitOptions | undefined): LocalSubmission {
		const run = options?.[runKey];
		// A bus has reviewed its Work and its emit.
		if (run === undefined) {
			this.#review(work, options);
		}

		const submission = new LocalSubmission(this.#queue, this.#settings, work, input, options);
		if (run !== undefined) {
			run.submission = submission;
		}

		if (options !== undefined) {
			const {signal, timeout} = options;
			const parent = run?.signal === signal ? run?.owner : undefined;
			const hasSources = signal !== undefined || timeout !== undefined;
			submission.execution.follow(parent, hasSources ? cancelSourcesOf(work, options) : undefined);
		}

		return submission;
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
