import {quote} from '../../common/arguments.js';
import type {Lineage} from '../../common/lineage.js';
import {Failure, Owner} from '../../common/owner.js';
import {resolved} from '../../common/promises.js';
import type {Host, Run} from '../../core/run/run.js';
import type {EventName} from '../../core/types/events.js';
import {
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
import {type ObservedWork, probings} from '../probing/probing.js';
import type {Abortable, Background, Pending} from './background.js';

/** How a bus stands behind one submission: what it gives the executor, and what it hears back. */
export class Submitter implements SubmittingRun, SubmissionObserver {
	readonly event: EventName;
	readonly owner: Owner;
	readonly lineage: Lineage;
	readonly bus: Host;
	readonly signal: AbortSignal | undefined;
	/** Keeps `drain()` waiting until it is ended. */
	readonly pending: Pending;
	failedStep: string | undefined = undefined;
	execution: SubmittingRun['execution'] = undefined;
	leavesSubscribers = false;
	result: Promise<unknown> | undefined = undefined;
	watcher: ObservedWork | undefined = undefined;
	private readonly background: Background;
	private readonly executor: WorkExecutor;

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
		this.pending = background.add(abortable);

		// The run's own timeout and signal reach the executor as the run's abort. Ours need no AbortController for that.
		this.signal = followsOwner.has((executor as {submit: object}).submit) ? undefined : owner.signal;
	}

	failedAt(step: string): void {
		this.failedStep = step;
	}

	track(promise: Promise<unknown>): void {
		this.background.track(promise, this.pending.abortable);
	}

	setResting(isResting: boolean): void {
		this.pending.setResting(isResting);
	}

	/** Tells the bus's tools how the submission ended. */
	report(failure?: {readonly error: unknown}, result?: unknown): void {
		this.watcher?.end(
			failure === undefined
				? {status: 'completed', result}
				: {
						status: this.owner.aborted || wasCancelled(failure.error) ? 'aborted' : 'failed',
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
		run = this.lineage,
	): Promise<unknown> {
		const {executor, event} = this;
		const probing = probings.get(this.bus);
		const options = this.optionsFrom(given, key);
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

	private optionsFrom(given: SubmitOptions | undefined, key: SubmitOptions['key']): SubmitOptions {
		// Not a spread: adding to an object that one has made takes microseconds on Node 20 (benchmark: a whole order).
		const filled = Object.assign({}, given) as Record<PropertyKey, unknown>;
		filled.key = key ?? filled.key;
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

	constructor(background: Background, title: string, event: EventName, lineage: Lineage, executor: WorkExecutor) {
		const owner = new Owner(background.host.logger);
		super(background, owner, event, owner, lineage, executor);
		this.title = title;
	}

	/** Follows the submission to its end. */
	follow(result: Promise<unknown>, onSuccess?: (result: unknown) => void): void {
		result.then(this.succeeded.bind(this, onSuccess), this.failed.bind(this));
	}

	private succeeded(onSuccess: ((result: unknown) => void) | undefined, output: unknown): void {
		this.report(undefined, output);
		onSuccess?.(output);
		this.pending.end();
	}

	/** Nobody waits for it, so its failure is logged. */
	private failed(error: unknown): void {
		this.report({error});
		if (!wasCancelled(error)) {
			new Failure(
				this.owner,
				error,
				`${this.title} of event ${quote(this.event)} failed${this.failedStep === undefined ? '' : ` in step ${quote(this.failedStep)}`}`,
			).log();
		}

		this.pending.end();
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
		return this.execution?.running;
	}

	/** A run that nobody waits for keeps `drain()` waiting only while its Work is awake. */
	override setResting(isResting: boolean): void {
		const {
			run,
			pending,
			bus: {activity},
		} = this;
		if (run.caller === 'waiting') {
			return;
		}

		if (!isResting && !run.isOver) {
			activity.add(run);
		}

		pending.setResting(isResting);

		// Its emit may not have returned yet, which is when it joins.
		void resolved.then(() => pending.isResting && run.older !== undefined && activity.delete(run));
	}
}
