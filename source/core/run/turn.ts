import {isThenable, resolved} from '../../common/promises.js';
import {NextCalledTwiceError} from '../../errors/next-called-twice-error.js';
import {applyConditions} from '../options/conditions.js';
import {
	beforeKind,
	type Callable,
	current,
	errorKind,
	handlerKind,
	nameOf,
	passed,
	titleOf,
} from '../registry/registration.js';
import type {Next} from '../types/handlers.js';
import type {Recovery, RunFailure} from './failure.js';
import type {OpenTurn} from './route.js';
import type {Run} from './run.js';
import {maxNestedTurns, onFreshStack, stack} from './stack.js';
import {isWithin, TurnTree} from './turn-tree.js';
import {callWithin, type HandlerWatcher, type RunWatcher} from './watcher.js';

/** It has called `next`. */
const called = 1;
/** It can no longer move the chain on: it has done so, or has failed. */
const spent = 2;
const ended = 4;
/** Its return does not end it. */
const held = 8;
export const movedOn = called | spent;

/** The other steps are the library's own. They tell watchers of the listeners or the Work that they stand for. */
const watchedKinds = [beforeKind, handlerKind, errorKind];

/** The turn in which each failure happened. */
const failedTurns = new WeakMap<RunFailure, Turn>();

/** Starts the first step from `index` on that is still registered, and returns its turn. */
export function advance(run: Run, index: number, parent: Turn | undefined): Turn | undefined {
	if (run.status !== undefined) {
		return undefined;
	}

	const {steps} = run.route;
	for (; index < steps.length; index++) {
		const step = current(steps[index]!);
		if (step !== undefined) {
			const turn = new Turn(run, step, index, parent);
			turn.play();
			return turn;
		}
	}

	run.reachEnd();
	return undefined;
}

/** Takes a run from its first step as far as it goes synchronously. */
export function walk(run: Run): void {
	if (advance(run, 0, undefined) === undefined) {
		run.finish();
	}
}

/** One call of one step. */
export class Turn extends TurnTree implements OpenTurn {
	step: Callable;
	readonly index: number;
	readonly earlier: OpenTurn | undefined;
	waitsFor: OpenTurn['waitsFor'] = undefined;
	protected flags = 0;
	private onEnd: (() => void) | undefined = undefined;
	private watcher: HandlerWatcher | undefined = undefined;

	constructor(run: Run, step: Callable, index: number, parent: Turn | undefined) {
		super(run, parent);
		this.step = step;
		this.index = index;
		this.earlier = run.latestTurn;
		run.latestTurn = this;
	}

	get hasEnded(): boolean {
		return (this.flags & ended) !== 0;
	}

	get name(): string {
		return nameOf(this.step);
	}

	get title(): string {
		return this.waitsFor?.() || titleOf(this.step);
	}

	// This and `next` are kept short, with all that is rare elsewhere, so that the engine inlines them into the handler
	// that calls `next()`.
	play(): void {
		const {run, step} = this;
		const {handle} = run;
		const depth = stack.turns;
		if (depth >= maxNestedTurns) {
			this.playOnFreshStack();
			return;
		}

		// Options wrap a handler in further calls, which take about as much stack again.
		stack.turns = depth + (step.invoke === step.handler ? 1 : 2);
		try {
			const next: Next = error => this.next(error);
			const returned =
				run.watcher === undefined
					? step.invoke.call(step.context, handle.data, handle.event, next, handle)
					: this.callWatched(run.watcher, next);
			if (this.flags === movedOn && (returned === undefined || returned === resolved)) {
				this.end();
			} else {
				this.take(returned);
			}
		} catch (error) {
			this.threw(error);
		}

		stack.turns = depth;
	}

	next(error: unknown): Promise<void> {
		if (this.flags !== 0 || error !== undefined) {
			return this.unusualNext(error);
		}

		this.flags = movedOn;
		const child = this.proceed();
		return this.open === 1 && this.run.status === undefined ? resolved : this.promiseFor(child);
	}

	/** Takes what the step returned. */
	take(returned: unknown): void {
		// The run waits for downstream anyway, so a handler that returns its `next()` promise needs no watching.
		if (returned === resolved || returned === this.downstream) {
			this.returned(undefined);
		} else if (isThenable(returned)) {
			const pending = returned instanceof Promise ? returned : Promise.resolve(returned);
			pending.then(this.fulfilled.bind(this), this.threw.bind(this));
		} else {
			this.returned(returned);
		}
	}

	threw(error: unknown): void {
		const {run, flags} = this;
		const origin =
			run.failure?.catchable && this.open <= 1 && (flags & called) !== 0 ? failedTurns.get(run.failure) : undefined;

		// It may have caught a failure that came from downstream, once its `next()` promise has rejected with that.
		this.fail(error, undefined, !run.hasHandedOut(error) && isWithin(origin, this));
		this.end();
	}

	/** Returns the turn of the error handler that was started. */
	fail(error: unknown, source = this.name, replaces = false): Turn | undefined {
		const {run, flags, step} = this;
		if ((flags & spent) !== 0 && run.hasHandedOut(error)) {
			return undefined;
		}

		this.watcher?.failed(error);
		const failure = run.noteFailure(error, titleOf(step, source), source, replaces ? run.failure : this.answered());
		if (run.isOver || (flags & (ended | called)) === ended) {
			failure.log();
			return undefined;
		}

		failedTurns.set(failure, this);
		this.flags |= spent;
		this.retain();
		const recovery = this.offer({
			failure,
			source,
			resumeAt: (flags & spent) === 0 ? this.index + 1 : undefined,
			isGuarded: step.isGuard,
			replaces,
		});
		this.release();
		return recovery;
	}

	onStop(): void {
		if ((this.flags & (held | spent)) === held) {
			this.flags |= spent;
			this.endWithoutNext(undefined);
			this.end();
		}
	}

	onAbort(): void {
		this.settlePromise();
		if (!this.hasEnded) {
			this.whenEnded(this.run.owner.abandon(this.title, this.step.kind.cleansUp));
		}
	}

	/** From now on only `next`, a throw or `run.stop()` ends the turn. */
	hold(): void {
		this.flags |= held;
		this.run.mayEndElsewhere = true;
	}

	whenEnded(callback: () => void): void {
		const earlier = this.onEnd;
		const both = (): void => {
			earlier?.();
			callback();
		};

		this.onEnd = both;
	}

	protected proceed(): Turn | undefined {
		return advance(this.run, this.index + 1, this);
	}

	protected passOver(): Turn | undefined {
		return this.proceed();
	}

	protected offer(recovery: Recovery): Turn | undefined {
		return this.run.host.recover(recovery, 0, this) as Turn | undefined;
	}

	/** The failure that the turn is there to answer. */
	protected answered(): RunFailure | undefined {
		return undefined;
	}

	protected endWithoutNext(value: unknown): void {
		if (this.run.status === undefined) {
			this.run.host.extension?.endedWithoutNext(this.run, this.step, this.index, value);
			this.run.stopAt(this.name, value);
		}
	}

	protected mayStart(): boolean {
		return this.run.status === undefined;
	}

	protected mayGoOnLate(): boolean {
		return this.run.revive(this.step);
	}

	private callWatched(watcher: RunWatcher, next: Next): unknown {
		const {step} = this;
		const {handle} = this.run;
		const {data, event} = handle;
		const invoke = applyConditions(step.invoke, data, event, next);
		if (invoke === undefined) {
			return passed;
		}

		if (watchedKinds.includes(step.kind)) {
			this.watcher = watcher.beginCall(step, event, data);
		}

		// A before hook is over by the time that the library goes on for it.
		const endAndGoOn: Next = () => {
			this.endWatchedCall();
			return next();
		};

		// A watcher that wraps the call takes as much stack as options do.
		if (this.watcher?.around !== undefined && step.invoke === step.handler) {
			stack.turns++;
		}

		const given = step.kind === beforeKind ? endAndGoOn : next;
		return callWithin(this.watcher, invoke.bind(step.context, data, event, given, handle));
	}

	private endWatchedCall(): void {
		const {watcher} = this;
		const hasStopped = (this.flags & called) === 0 && this.run.status === 'stopped';
		this.watcher = undefined;
		watcher?.ended(hasStopped ? 'stopped' : 'completed');
	}

	private playOnFreshStack(): void {
		onFreshStack(() => {
			const step = current(this.step);
			if (step === undefined || !this.mayStart()) {
				this.returned(passed);
			} else {
				this.step = step;
				this.play();
			}
		});
	}

	private fulfilled(value: unknown): void {
		if (value !== undefined && this.flags === movedOn) {
			this.run.host.extension?.returnedAfterNext(this.run, this.step, value);
		}

		this.returned(value);
	}

	private returned(value: unknown): void {
		if ((this.flags & held) !== 0) {
			return;
		}

		if ((this.flags & spent) === 0) {
			if (value === passed) {
				this.flags |= spent;
				this.passOver();
			} else {
				this.endWithoutNext(value);
			}
		}

		this.end();
	}

	/** A `next` that is late, repeated, held, or given an error. */
	private unusualNext(error: unknown): Promise<void> {
		const {run, flags} = this;
		const fails = error !== undefined && error !== null;

		if ((flags & spent) !== 0 || ((flags & ended) !== 0 && !this.mayGoOnLate())) {
			if (fails || (flags & called) !== 0) {
				this.fail(fails ? error : new NextCalledTwiceError(this.name, run.event));
			}

			return resolved;
		}

		this.retain();
		this.flags |= fails ? called : movedOn;
		const promise = this.promiseFor(fails ? this.fail(error) : this.proceed());
		if ((flags & held) !== 0) {
			this.end();
		}

		this.release();
		return promise;
	}

	protected end(): void {
		if ((this.flags & ended) === 0) {
			this.flags |= ended;
			if (this.watcher !== undefined) {
				this.endWatchedCall();
			}

			this.onEnd?.();
			this.release();
		}
	}
}
