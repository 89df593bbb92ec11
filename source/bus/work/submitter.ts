import {quote} from '../../common/arguments.js';
import type {Lineage} from '../../common/lineage.js';
import {Failure, Owner} from '../../common/owner.js';
import type {Host, Run} from '../../core/run/run.js';
import type {EventName} from '../../core/types/events.js';
import type {BusyCount} from '../../executor/admission/held-up.js';
import {type AnnouncedFailure, canAnnounce, dataIn} from '../../executor/contract/announcement.js';
import {isIdle, isOpen, type Stage} from '../../executor/contract/stages.js';
import type {StartLine} from '../../executor/contract/start-line.js';
import {
	type FailedUndo,
	followsOwner,
	runKey,
	type SubmissionObserver,
	type SubmitOptions,
	type SubmittingRun,
	subscriberKey,
	wasCancelled,
	type WorkExecutor,
} from '../../executor/contract/work-executor.js';
import type {WorkDefinition} from '../../executor/definition/work.js';
import {probings, type WorkObservation} from '../probing/probing.js';
import type {Abortable, Background, BackgroundWork} from './background.js';
import {setResting} from './resting.js';

/** Told when Work or a subscriber has failed for good in this process, after its undos. */
export type FailureFollower = {
	workFailed(failure: AnnouncedFailure, lineage: Lineage, executor: WorkExecutor): void;
};

/**
Whom to tell of a submission's failure, and what they need to know of the submission. It waits in line with that
submission, so it is no literal: see "What a run allocates" in docs/architecture.md.
*/
export class FailureReport {
	readonly follower: FailureFollower;
	readonly id: string;
	/** A subscriber's may collect further events until it starts. */
	readonly input: unknown;
	readonly subscriber: string | undefined;

	constructor(follower: FailureFollower, id: string, input: unknown, subscriber?: string) {
		this.follower = follower;
		this.id = id;
		this.input = input;
		this.subscriber = subscriber;
	}
}

/** How a bus stands behind one submission: what it gives the executor, and what it hears back. */
export abstract class Submitter implements SubmittingRun, SubmissionObserver, BackgroundWork {
	readonly event: EventName;
	readonly owner: Owner;
	readonly lineage: Lineage;
	readonly bus: Host;
	readonly signal: AbortSignal | undefined;
	readonly abortable: Abortable;
	failedStep: string | undefined = undefined;
	submission: SubmittingRun['submission'] = undefined;
	leavesSubscribers = false;
	older: BackgroundWork | undefined = undefined;
	newer: BackgroundWork | undefined = undefined;
	watcher: WorkObservation | undefined = undefined;
	/** Whether `drain()` leaves it out now. */
	protected isLeftOut = false;
	private readonly background: Background;
	private readonly executor: WorkExecutor;
	private failedUndos: FailedUndo[] | undefined = undefined;
	/** There once it has failed or was aborted. */
	private tellOfFailure: ((failedUndos: readonly FailedUndo[]) => void) | undefined = undefined;

	/** @param abortable What `destroy()` aborts, also for the tasks that outlast the submission. */
	constructor(
		background: Background,
		abortable: Abortable,
		event: EventName,
		owner: Owner,
		lineage: Lineage,
		executor: WorkExecutor,
	) {
		this.event = event;
		this.owner = owner;
		this.lineage = lineage;
		this.bus = background.host;
		this.background = background;
		this.executor = executor;
		this.abortable = abortable;

		// The run's own timeout and signal reach the executor as the run's abort. Ours need no AbortController for that.
		this.signal = followsOwner.has((executor as {submit: object}).submit) ? undefined : owner.signal;
		background.add(this);
	}

	get busyCount(): BusyCount {
		return this.bus.drainTracker;
	}

	/** Whether a caller waits for its end. */
	abstract get isAwaited(): boolean;

	get unawaitedStage(): Stage | undefined {
		return this.isAwaited ? undefined : this.submission?.stage;
	}

	failedAt(step: string): void {
		this.failedStep = step;
	}

	/** A step that was given up on is undone when it ends, which may be after its submission. That is news of its own. */
	undoFailed(undo: FailedUndo): void {
		if (this.tellOfFailure === undefined) {
			(this.failedUndos ??= []).push(undo);
		} else {
			this.tellOfFailure([undo]);
		}
	}

	/** Has the failure subscribers started, unless a queue sees to that, or the Work was only refused or aborted. */
	announceFailure(error: unknown, {follower, id, input, subscriber}: FailureReport): void {
		const {event, executor, submission, failedStep: source} = this;
		if (this.leavesSubscribers || canAnnounce(executor) || submission?.stage === 'refused') {
			return;
		}

		const data = subscriber === undefined ? input : dataIn(input);
		const tell = (failedUndos: readonly FailedUndo[]): void => {
			follower.workFailed({event, id, data, error, source, subscriber, failedUndos}, this.lineage, executor);
		};

		this.tellOfFailure = tell;
		const isAbort =
			source === undefined && (this.owner.aborted || submission?.execution.aborted || wasCancelled(error));
		if (!isAbort || this.failedUndos !== undefined) {
			tell(this.failedUndos ?? []);
		}
	}

	track(promise: Promise<unknown>): void {
		this.background.track(promise, this.abortable);
	}

	moved(stage: Stage): void {
		const isLeftOut = isIdle(stage) && !this.isAwaited && this.older !== undefined;
		if (isLeftOut === this.isLeftOut) {
			return;
		}

		this.isLeftOut = isLeftOut;
		if (isLeftOut) {
			this.busyCount.release();
		} else {
			this.busyCount.hold();
		}
	}

	/** All that follows from the submission has begun, so `drain()` need not wait for it any longer. */
	end(): void {
		// An executor in between may answer while ours still has the submission.
		this.moved('over');
		this.background.delete(this);
	}

	/** A step that lets the cancellation of its child through has failed, and was not cancelled itself. */
	wasCancelledWith(error: unknown): boolean {
		return this.failedStep === undefined && wasCancelled(error);
	}

	/** Tells the bus's tools how the submission ended. */
	report(failure?: {readonly error: unknown}, result?: unknown): void {
		this.watcher?.end(
			failure === undefined
				? {status: 'completed', result}
				: {
						status: this.owner.aborted || this.wasCancelledWith(failure.error) ? 'aborted' : 'failed',
						error: failure.error,
						source: this.failedStep,
					},
		);
	}

	/**
	Hands Work to the executor.

	@param given The submission's own options.
	@param run The lineage of the run that it comes from.
	*/
	hand(
		method: 'submit' | 'enqueue',
		work: WorkDefinition,
		data: unknown,
		given: SubmitOptions | undefined,
		key: SubmitOptions['key'],
		perKey: number | undefined,
		run = this.lineage,
	): Promise<unknown> {
		const {executor, event} = this;
		const probing = probings.get(this.bus);
		const options = this.optionsFrom(given, key, perKey);
		if (probing === undefined) {
			return executor[method]!(work, data, options);
		}

		const subscriber = options[subscriberKey];
		this.watcher = probing.beginWork(
			{
				kind: subscriber === undefined ? 'work' : 'subscriber',
				name: subscriber ?? String(event),
				event,
				runId: this.lineage.id,
				data,
				submissionId: options.id,
			},
			run,
		);
		return this.watcher.within(executor[method]!.bind(executor, work, data, options));
	}

	private optionsFrom(
		given: SubmitOptions | undefined,
		key: SubmitOptions['key'],
		perKey: number | undefined,
	): SubmitOptions {
		// Not a spread: adding to an object that one has made takes microseconds on Node 20 (benchmark: a whole order).
		const filled = Object.assign({}, given) as Record<PropertyKey, unknown>;
		filled.key = key ?? filled.key;
		if (perKey !== undefined) {
			filled.perKey = perKey;
		}

		filled.timeout = undefined;
		filled.signal = this.signal;
		filled.state = this.lineage.copyState();
		filled.event = this.event;

		// Somebody else's executor may take the observer apart.
		filled.observer =
			this.signal === undefined ? this : {failedAt: this.failedAt.bind(this), track: this.track.bind(this)};
		filled[runKey] = this;
		return filled;
	}
}

/** A submission that has a lifetime of its own: Work that was enqueued, or a subscriber. */
export class LoneSubmitter extends Submitter {
	/** Names it in the log. */
	private readonly title: string;
	startLine: StartLine | undefined = undefined;
	wasCollected = false;
	/** Called once, as soon as an executor in this process has accepted it, before any step runs. */
	onAccepted: (() => void) | undefined = undefined;

	constructor(background: Background, title: string, event: EventName, lineage: Lineage, executor: WorkExecutor) {
		const owner = new Owner(background.host.logger);
		super(background, owner, event, owner, lineage, executor);
		this.title = title;
	}

	get isAwaited(): boolean {
		return false;
	}

	/** There if `enqueue` has made a submission in this process, and has neither refused it nor joined another. */
	get enqueuedResult(): Promise<unknown> | undefined {
		const {submission} = this;
		return submission?.isEnqueued && submission.stage !== 'refused' ? submission.execution.promise : undefined;
	}

	override moved(stage: Stage): void {
		super.moved(stage);
		if (isOpen(stage)) {
			this.onAccepted?.();
			this.onAccepted = undefined;
		}
	}

	/** Follows the submission to its end. */
	follow(result: Promise<unknown>, report: FailureReport | undefined, onSuccess?: (result: unknown) => void): void {
		result.then(this.succeeded.bind(this, onSuccess), this.failed.bind(this, report));
	}

	private succeeded(onSuccess: ((result: unknown) => void) | undefined, output: unknown): void {
		this.report(undefined, output);
		onSuccess?.(output);
		this.end();
	}

	/** Nobody waits for it, so its failure is logged. */
	private failed(report: FailureReport | undefined, error: unknown): void {
		this.report({error});
		if (!this.wasCancelledWith(error)) {
			const where = this.failedStep === undefined ? '' : ` in step ${quote(this.failedStep)}`;
			new Failure(this.owner, error, `${this.title} of event ${quote(this.event)} failed${where}`).log();
		}

		if (report !== undefined) {
			this.announceFailure(error, report);
		}

		this.end();
	}
}

/** The Work of a run. */
export class RunSubmitter extends Submitter {
	private readonly run: Run;

	constructor(background: Background, run: Run, executor: WorkExecutor) {
		super(background, run, run.event, run.owner, run.lineage, executor);
		this.run = run;
	}

	/** Names the steps that are running, if they are in this process. */
	waitsFor(): string | undefined {
		return this.submission?.execution.running;
	}

	get isAwaited(): boolean {
		return this.run.caller === 'waiting';
	}

	override moved(stage: Stage): void {
		super.moved(stage);
		setResting(this.run, this.isLeftOut);
	}
}
