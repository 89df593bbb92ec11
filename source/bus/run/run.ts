import {quote} from '../../common/arguments.js';
import {Scope} from '../../common/cancellation.js';
import {logWarning} from '../../common/logger.js';
import {noop, resolved} from '../../common/promises.js';
import type {Trail} from '../bridges/trail.js';
import type {Core} from '../core.js';
import type {Plan} from '../plan/plan.js';
import {type Callable, nameOf} from '../registry/registration.js';
import type {EventName} from '../types/events.js';
import type {Outcome, Run} from '../types/handlers.js';
import type {EmitOptions} from '../types/options.js';
import {type Failure, logFailure} from './failure.js';
import {settle} from './settle.js';
import {endSprint} from './sprint.js';
import type {Turn} from './turn.js';

/** What the caller wants back: nothing (`emit`), the result (`emitAsync`) or the outcome (`emitSettled`). */
export type Answer = 'none' | 'result' | 'outcome';

/** What few runs need, kept apart so that the others stay small. */
export class RunExtras {
	scope: Scope | undefined = undefined;
	options: EmitOptions | undefined = undefined;
	trail: Trail | undefined = undefined;
	/** Whether the emit is still to be passed to the outside emitter's other listeners. */
	isShared = false;
	/** Collected only when an outcome will be made. */
	replies: unknown[] | undefined = undefined;
	/** Whether a monitor or a trace follows the run. */
	isObserved = false;
	/** Calls of `run.stop()`. */
	stops = 0;
	/** Errors that `next()` promises have rejected with. A handler that lets one through has not failed anew. */
	handedOut: unknown[] | undefined = undefined;
	/** The submission, which may still be undoing when the run has been aborted. */
	work: Promise<unknown> | undefined = undefined;
	hasWorkResult = false;
	/** Whether the caller or an after hook has been told how the run ended. */
	isReported = false;
	/** The turns that were built when a sprint ended. */
	sprinted: readonly Turn[] | undefined = undefined;
	/** The turns of handlers with `callback`, which a stop has to end. */
	held: Turn[] | undefined = undefined;
	unwatch: (() => void) | undefined = undefined;
	/** Gives the run's slot back to its limit. */
	leave: (() => void) | undefined = undefined;
}

const warnedOfLateNext = new WeakSet<Callable>();

/** The state of one run. Handlers see it as a `Run`. */
export class RunState implements Run {
	readonly event: EventName;
	data: unknown;
	result: unknown = undefined;
	readonly core: Core;
	plan: Plan;
	answer: Answer;
	/** `undefined` while further steps may start. */
	status: Outcome['status'] | undefined = undefined;
	failure: Failure | undefined = undefined;
	source: string | undefined = undefined;
	isOver = false;
	/** In a sprint, the index of the step that started last, and how many steps have returned. Otherwise `reached` is -1. */
	reached = -1;
	unwound = 0;
	/** The turn that started last. */
	head: Turn | undefined = undefined;
	/** The latest of the turns that a `next()` promise was made for. They are linked through `earlierAwaited`. */
	awaited: Turn | undefined = undefined;
	/** Settles the caller's promise. */
	resolve: ((value: unknown) => void) | undefined = undefined;
	/** The neighbours in the bus's list of unfinished runs. */
	older: RunState | undefined = undefined;
	newer: RunState | undefined = undefined;
	ownExtras: RunExtras | undefined = undefined;

	constructor(core: Core, plan: Plan, event: EventName, data: unknown, answer: Answer) {
		this.event = event;
		this.data = data;
		this.core = core;
		this.plan = plan;
		this.answer = answer;
	}

	get extras(): RunExtras {
		return this.ownExtras ??= new RunExtras();
	}

	get scope(): Scope {
		return this.extras.scope ??= new Scope();
	}

	get stops(): number {
		return this.ownExtras?.stops ?? 0;
	}

	get signal(): AbortSignal {
		return this.scope.signal;
	}

	// A getter so that it can be destructured, yet costs nothing unused.
	get stop(): Run['stop'] {
		return result => {
			endSprint(this);
			this.extras.stops++;
			if (!this.isOver && (this.failure?.catchable ?? true)) {
				this.status = 'stopped';
				this.failure = undefined;
				this.result = result;
				this.source = this.head?.nameOfInnermostOpen();
			}

			for (const turn of this.extras.held?.splice(0) ?? []) {
				turn.endIfHeld();
			}
		};
	}

	/** The chain was walked to its end. */
	reachEnd(): void {
		if (this.core.destroyed) {
			this.abort(this.core.destroyReason);
		} else if (this.result === undefined && this.status === undefined && !this.ownExtras?.hasWorkResult) {
			this.result = this.data;
		}
	}

	/** What a `next()` promise comes to, now that all that it stands for is over. */
	verdict(): Promise<void> {
		if (this.failure === undefined && this.status !== 'aborted') {
			return resolved;
		}

		const {failure} = this;
		const error = failure ? failure.error : this.scope.reason;
		if (!this.hasHandedOut(error)) {
			(this.extras.handedOut ??= []).push(error);
		}

		// Attached first, so this runs before any `catch` of a handler. It also keeps a bare `next()` from being an unhandled rejection.
		const rejection = Promise.reject(error);
		rejection.catch(failure
			? () => {
					failure.catchable = true;
				}
			: noop);

		return rejection;
	}

	hasHandedOut(error: unknown): boolean {
		return this.ownExtras?.handedOut?.includes(error) ?? false;
	}

	/** Lets a late `next()` go on, if all that stopped the run was that it came late. */
	revive(step: Callable): boolean {
		if (this.status !== 'stopped' || this.stops > 0 || this.core.destroyed) {
			return false;
		}

		if (this.isOver) {
			this.extras.isReported ||= this.answer !== 'none' || this.plan.after.length > 0;
			if (this.extras.isReported && !warnedOfLateNext.has(step)) {
				warnedOfLateNext.add(step);
				logWarning(this.core.logger, `handler ${quote(nameOf(step))} of event ${quote(this.event)} called next() after its turn had ended and the run was reported as stopped. Return a promise from it, or register it with {callback: true}.`);
			}

			// The rest runs as under `emit`, and has no outcome of its own.
			this.extras.replies = undefined;
			this.answer = 'none';
			this.isOver = false;
			this.core.activity.add(this);
		}

		this.status = undefined;
		this.result = undefined;
		this.source = undefined;
		return true;
	}

	abort(reason: unknown): void {
		if (this.isOver) {
			return;
		}

		if (this.failure !== undefined) {
			logFailure(this, this.failure);
		}

		endSprint(this);
		this.status = 'aborted';
		this.failure = undefined;
		this.source = undefined;
		this.isOver = true;
		this.scope.abort(reason);
		for (let turn = this.awaited; turn !== undefined; turn = turn.earlierAwaited) {
			turn.settlePromise();
		}

		settle(this);
	}

	/** Every turn is over. */
	finish(): void {
		if (this.core.destroyed) {
			this.abort(this.core.destroyReason);
		} else if (!this.isOver) {
			this.isOver = true;
			this.status ??= 'completed';

			// A run that ends within its emit, and has nothing unusual about it, leaves nobody to tell.
			if (this.older !== undefined || this.ownExtras !== undefined || this.failure !== undefined) {
				settle(this);
			}
		}
	}
}
