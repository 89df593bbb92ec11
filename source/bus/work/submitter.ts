import {quote} from '../../common/arguments.js';
import type {Cancel} from '../../common/cancellation.js';
import type {Lineage} from '../../common/lineage.js';
import {Failure, Owner} from '../../common/owner.js';
import type {Host} from '../../core/run/run.js';
import type {EventName} from '../../core/types/events.js';
import {followsOwner, runKey, type SubmitOptions, type SubmittingRun, wasCancelled, type WorkExecutor} from '../../executor/work-executor.js';
import type {Background, Pending} from './background.js';

/** How a bus stands behind one submission: what it gives the executor, and what it hears back. */
export class Submitter implements SubmittingRun {
	readonly owner: Owner;
	readonly lineage: Lineage;
	readonly bus: Host;
	readonly signal: AbortSignal | undefined;
	failedStep: string | undefined = undefined;
	running: (() => string | undefined) | undefined = undefined;
	/** Set by an executor that sees to the event's subscribers itself. */
	leavesSubscribers = false;
	/** Set by `enqueue`, if the Work runs in this process. */
	result: Promise<unknown> | undefined = undefined;
	setResting: ((isResting: boolean) => void) | undefined = undefined;

	constructor(bus: Host, owner: Owner, lineage: Lineage, executor: WorkExecutor) {
		this.owner = owner;
		this.lineage = lineage;
		this.bus = bus;

		// The run's own timeout and signal reach the executor as the run's abort. Ours need no AbortController for that.
		this.signal = followsOwner.has((executor as {submit: object}).submit) ? undefined : owner.signal;
	}

	started(running: () => string | undefined): void {
		this.running = running;
	}

	/** @param abort What `destroy()` calls for the tasks that outlast the submission. */
	optionsFor(event: EventName, given: SubmitOptions | undefined, key: SubmitOptions['key'], background: Background, abort: Cancel): SubmitOptions {
		return {
			...given,
			timeout: undefined,
			signal: this.signal,
			state: this.lineage.copyState(),
			event,
			key: key ?? given?.key,
			observer: {
				failedAt: step => {
					this.failedStep = step;
				},
				track(promise) {
					background.track(promise, abort);
				},
			},
			[runKey]: this,
		};
	}
}

/** A submission that has a lifetime of its own: Work that was enqueued, or a subscriber. */
export class LoneSubmitter extends Submitter {
	readonly #background: Background;
	readonly #pending: Pending;

	constructor(bus: Host, background: Background, lineage: Lineage, executor: WorkExecutor) {
		super(bus, new Owner(bus.logger), lineage, executor);
		this.#background = background;
		this.#pending = background.add(this.owner.abort.bind(this.owner));
		this.setResting = this.#pending.setResting.bind(this.#pending);
	}

	options(event: EventName, given: SubmitOptions | undefined, key: SubmitOptions['key']): SubmitOptions {
		return this.optionsFor(event, given, key, this.#background, this.#pending.abort);
	}

	/** Follows the submission to its end. Nobody waits for it, so its failure is logged. */
	follow(result: Promise<unknown>, event: EventName, what: string, onSuccess?: (result: unknown) => void): void {
		result.then(output => {
			onSuccess?.(output);
			this.end();
		}, (error: unknown) => {
			if (!wasCancelled(error)) {
				new Failure(this.owner, error, `${what} of event ${quote(event)} failed${this.failedStep === undefined ? '' : ` in step ${quote(this.failedStep)}`}`).log();
			}

			this.end();
		});
	}

	end(): void {
		this.#pending.end();
	}
}
