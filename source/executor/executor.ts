import type {EventEmitter} from 'eventemitter3';
import {checkOptions, quote} from '../common/arguments.js';
import {abortError} from '../common/cancellation.js';
import {addClaim, claimOn} from '../common/claims.js';
import {aLogger} from '../common/logger.js';
import {createMonitor} from '../common/monitor.js';
import {Warnings} from '../common/near-miss.js';
import {defer, type Deferred, resolved} from '../common/promises.js';
import {runRules} from '../common/run-options.js';
import type {Untyped} from '../common/untyped.js';
import {QueueFullError} from '../errors/queue-full-error.js';
import {checkWork, defaultableRules} from './check-work.js';
import {Execution} from './execution.js';
import {Gate, sharing} from './gate.js';
import {firstStepOf} from './graph.js';
import {checkLimits, type Limits} from './limits.js';
import {reviewSteps, submitOptions} from './review.js';
import type {StepDefaults, StepEvents} from './settings.js';
import {type Settings, Submission} from './submission.js';
import type {SubmitOptions, WorkExecutor} from './work-executor.js';
import type {OutputOf, WorkDefinition} from './work.js';

/** Limits, which count submissions, and defaults for steps. */
export type ExecutorOptions = Limits & StepDefaults;

const executorOptions = new Set(['concurrency', 'intervalCap', 'interval', 'maxQueued', 'retry', 'retryDelay', 'timeout', 'logger']);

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
	readonly #maxQueued: number;
	readonly #isLimited: boolean;
	#gate: Gate<Execution> | undefined;
	/** Submissions that wait or run. */
	#unsettled = 0;
	#idle: Deferred<void> | undefined;

	constructor(options: ExecutorOptions = {}) {
		checkOptions(options, {...defaultableRules, logger: aLogger});
		checkLimits(options);
		const {retry, retryDelay, timeout, logger = console, concurrency = Infinity, intervalCap = Infinity, maxQueued = Infinity} = options;
		this.#settings = {retry, retryDelay, timeout, logger, monitor: undefined};
		this.#warnings = new Warnings(logger);
		this.#warnings.ofNearMisses(options, executorOptions, () => 'the executor');
		this.#maxQueued = maxQueued;
		this.#isLimited = concurrency !== Infinity || intervalCap !== Infinity;
		this.#gate = this.#isLimited ? new Gate(options) : undefined;
	}

	/**
	Vue leaves an object with a tag unwrapped. Behind its Proxy the private fields would be out of reach.

	@internal
	*/
	get [Symbol.toStringTag](): string {
		return 'Executor';
	}

	/** How many submissions wait for a slot. */
	get size(): number {
		return this.#gate?.size ?? 0;
	}

	/** How many submissions are running. */
	get pending(): number {
		return this.#unsettled - this.size;
	}

	/** Tells of each step's `start`, `retry`, `success` and `failure`. Its listeners can harm no submission. */
	get monitor(): EventEmitter<StepEvents> {
		return this.#settings.monitor ??= createMonitor(this.#settings.logger);
	}

	/** Runs Work when a slot is free. Resolves with the last step's output, or rejects with the very value that was thrown. */
	submit<const Definition extends WorkDefinition>(work: Definition, input?: unknown, options?: SubmitOptions): Promise<OutputOf<Definition>>;
	submit(work: WorkDefinition, input?: unknown, options?: SubmitOptions): Promise<Untyped> {
		try {
			checkWork(work);
			checkOptions(options, runRules);
		} catch (error) {
			return Promise.reject(error);
		}

		const submission = new Submission(this.#settings, options);
		const {run} = submission;
		// A bus has reviewed its Work and its emit.
		if (run === undefined) {
			this.#review(work, options);
		}

		const execution = new Execution(submission, 'root', run?.owner);
		this.#unsettled++;
		execution.onSettled = this.#countOut;
		if (options !== undefined) {
			const {signal, timeout} = options;
			run?.started(() => execution.running);
			execution.follow(run?.signal === signal ? run?.owner : undefined, (signal ?? timeout) === undefined ? undefined : {signal, timeout, subject: () => `The submission of ${quote(firstStepOf(work).name)}`});
		}

		if (execution.aborted) {
			return execution.promise;
		}

		if (this.#gate !== undefined && (this.#isLimited || !this.#gate.isClear)) {
			this.#enqueue(this.#gate, execution, work, input);
		} else {
			execution.start(work, input);
		}

		return execution.promise;
	}

	/** Starts no further submission until `start()`. Those that are running go on. */
	pause(): void {
		(this.#gate ??= new Gate({})).pause();
	}

	/** Ends a `pause()`. */
	start(): void {
		this.#gate?.start();
	}

	/** Drops the submissions that wait, rejecting each with an error named `AbortError`. */
	clear(): void {
		for (const execution of this.#gate?.waiting ?? []) {
			execution.cancel(abortError('The submission was dropped by executor.clear()'));
		}
	}

	/** Resolves when no submission waits or runs. */
	onIdle(): Promise<void> {
		return this.#unsettled === 0 ? resolved : (this.#idle ??= defer()).promise;
	}

	readonly #countOut = (): void => {
		if (--this.#unsettled === 0 && this.#idle !== undefined) {
			this.#idle.resolve();
			this.#idle = undefined;
		}
	};

	#review(work: WorkDefinition, options: SubmitOptions | undefined): void {
		if (!this.#reviewed.has(work)) {
			this.#reviewed.add(work);
			reviewSteps(work, this.#warnings.ofNearMisses.bind(this.#warnings));
		}

		if (options !== undefined) {
			this.#warnings.ofNearMisses(options, submitOptions, () => `the submission of ${quote(firstStepOf(work).name)}`);
		}
	}

	#enqueue(gate: Gate<Execution>, execution: Execution, work: WorkDefinition, input: unknown): void {
		const {options, run} = execution.submission;
		const ticket = gate.join(execution, claimOn(execution, gate) ? sharing : options?.priority);
		const slot = {resource: gate, isHeld: true};

		// Only Work with a run has children that could come back here.
		if (run !== undefined) {
			addClaim(execution, slot);
		}

		execution.onSettled = () => {
			slot.isHeld = false;
			gate.leave(ticket);
			this.#countOut();
		};

		if (ticket.state === 'waiting' && gate.size > this.#maxQueued) {
			execution.refuse(new QueueFullError(`The executor's queue is full: \`maxQueued\` is ${this.#maxQueued}`, this.#maxQueued));
			return;
		}

		gate.whenAdmitted(ticket, () => {
			execution.start(work, input);
		});
	}
}
