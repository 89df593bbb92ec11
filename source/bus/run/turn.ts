import {isThenable, noop, resolved} from '../../common/promises.js';
import {NextCalledTwiceError} from '../../errors/next-called-twice-error.js';
import {type Callable, nameOf, passed} from '../registry/registration.js';
import {Failure, logFailure} from './failure.js';
import type {RunState} from './run.js';
import {maxNestedTurns, onFreshStack, stack} from './stack.js';

/** It has called `next`. */
const called = 1;
/** It can no longer move the chain on: it has done so, or has failed. */
const spent = 2;
const ended = 4;
/** Its return does not end it. */
const held = 8;
const movedOn = called | spent;

/** Starts the first step from `index` on that is still registered, and returns its turn. */
export function advance(run: RunState, index: number, parent: Turn | undefined): Turn | undefined {
	if (run.status !== undefined) {
		return undefined;
	}

	const {steps} = run.plan;
	for (; index < steps.length; index++) {
		const step = steps[index]!;
		if (!step.removed) {
			const turn = new Turn(run, step, index, parent);
			turn.play();
			return turn;
		}
	}

	run.reachEnd();
	return undefined;
}

/**
One call of one handler. Turns form a tree: what a turn starts, by `next()` or by failing, is its child.
A turn is closed when it has ended and its children are closed, and the run is over when the first is.
*/
export class Turn {
	readonly run: RunState;
	readonly step: Callable;
	readonly index: number;
	readonly parent: Turn | undefined;
	flags = 0;
	/** One for itself until it ends, and one for each child that is not closed. */
	open = 1;
	/** What this turn's `next()` returned, unless all had gone well by then. */
	downstream: Promise<void> | undefined = undefined;
	/** Settles the parent's `downstream`. */
	resolve: ((value: Promise<void> | undefined) => void) | undefined = undefined;
	earlierAwaited: Turn | undefined = undefined;
	onEnd: ((wasPassedOver: boolean) => void) | undefined = undefined;

	constructor(run: RunState, step: Callable, index: number, parent: Turn | undefined) {
		this.run = run;
		this.step = step;
		this.index = index;
		this.parent = parent;
		if (parent !== undefined) {
			parent.open++;
		}
	}

	// This and `next` are kept short, with all that is rare elsewhere, so that the engine inlines them into the handler that calls `next()`.
	play(): void {
		const {run, step} = this;
		const depth = stack.turns;
		if ((depth >= maxNestedTurns || run.ownExtras !== undefined) && !this.prepare()) {
			return;
		}

		// Options wrap a handler in further calls, which take about as much stack again.
		stack.turns = depth + (step.invoke === step.handler ? 1 : 2);
		run.head = this;
		try {
			const returned = step.invoke.call(step.context, run.data, run.event, (error?: unknown) => this.next(error), run);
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

	/** Fails in the step's name, or in that of a part of it. Returns the turn of the error handler that was started. */
	fail(error: unknown, source = nameOf(this.step), replaces = false): Turn | undefined {
		const {run, flags} = this;
		if ((flags & spent) !== 0 && run.hasHandedOut(error)) {
			return undefined;
		}

		const failure = new Failure(error, this.step.kind, source);
		if (run.isOver || (flags & (ended | called)) === ended) {
			logFailure(run, failure);
			return undefined;
		}

		failure.resumeAt = (flags & spent) === 0 ? this.index + 1 : undefined;
		failure.replaces = replaces;
		failure.turn = this;
		this.flags |= spent;
		this.reopen();
		const recovery = this.offer(failure);
		this.release();
		return recovery;
	}

	threw(error: unknown): void {
		this.fail(error, undefined, !this.run.hasHandedOut(error) && this.mayHaveCaught(this.run.failure));
		this.end();
	}

	/** Brings a turn that a sprint skipped to where it would be. */
	catchUp(hasMovedOn: boolean, hasReturned: boolean): void {
		this.flags = (hasMovedOn ? movedOn : 0) | (hasReturned ? ended : 0);
		if (hasReturned && --this.open === 0 && this.parent !== undefined) {
			this.parent.open--;
		}
	}

	/** From now on only `next`, a throw or `run.stop()` ends the turn. */
	hold(): void {
		this.flags |= held;
		(this.run.extras.held ??= []).push(this);
	}

	endIfHeld(): void {
		if ((this.flags & (held | spent)) === held) {
			this.flags |= spent;
			this.endWithoutNext(undefined);
			this.end();
		}
	}

	whenEnded(callback: (wasPassedOver: boolean) => void): void {
		const earlier = this.onEnd;
		this.onEnd = wasPassedOver => {
			earlier?.(wasPassedOver);
			callback(wasPassedOver);
		};
	}

	nameOfInnermostOpen(): string {
		let turn = this as Turn;
		while ((turn.flags & ended) !== 0 && turn.parent !== undefined) {
			turn = turn.parent;
		}

		return nameOf(turn.step);
	}

	settlePromise(): void {
		const {resolve} = this;
		if (resolve !== undefined) {
			this.resolve = undefined;
			const verdict = this.run.status === undefined ? resolved : this.run.verdict();
			if (verdict === resolved) {
				resolve(undefined);
			} else {
				this.parent!.downstream!.catch(noop);
				resolve(verdict);
			}
		}
	}

	protected proceed(): Turn | undefined {
		return advance(this.run, this.index + 1, this);
	}

	protected passOver(): void {
		this.proceed();
	}

	protected offer(failure: Failure): Turn | undefined {
		return this.run.core.recover(failure, 0, this);
	}

	protected endWithoutNext(value: unknown): void {
		const {run} = this;
		if (run.status === undefined) {
			run.status = 'stopped';
			run.result = value;
			run.source = nameOf(this.step);
		}
	}

	protected mayStart(): boolean {
		return this.run.status === undefined;
	}

	protected mayGoOnLate(): boolean {
		return this.run.revive(this.step);
	}

	/** Says whether the turn may start now. If the stack is too deep, it starts by itself later. */
	private prepare(): boolean {
		if (stack.turns < maxNestedTurns) {
			if (this.run.extras.isObserved) {
				this.run.core.observer.timeTurn(this);
			}

			return true;
		}

		onFreshStack(() => {
			if (this.step.removed || !this.mayStart()) {
				this.returned(passed);
			} else {
				this.play();
			}
		});

		return false;
	}

	take(returned: unknown): void {
		// The run waits for downstream anyway, so a handler that returns its `next()` promise needs no watching.
		if (returned === resolved || returned === this.downstream) {
			this.returned(undefined);
		} else if (isThenable(returned)) {
			(returned instanceof Promise ? returned : Promise.resolve(returned)).then(this.returned.bind(this), this.threw.bind(this));
		} else {
			this.returned(returned);
		}
	}

	private returned(value: unknown): void {
		if ((this.flags & held) !== 0) {
			return;
		}

		if ((this.flags & spent) === 0) {
			if (value === passed) {
				this.flags |= spent;
				this.onEnd?.(true);
				this.onEnd = undefined;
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
				this.fail(fails ? error : new NextCalledTwiceError(nameOf(this.step), run.event));
			}

			return resolved;
		}

		this.reopen();
		this.flags |= fails ? called : movedOn;
		const promise = this.promiseFor(fails ? this.fail(error) : this.proceed());
		if ((flags & held) !== 0) {
			this.end();
		}

		this.release();
		return promise;
	}

	promiseFor(child: Turn | undefined): Promise<void> {
		const {run} = this;
		if (child === undefined || child.open === 0 || run.isOver) {
			this.downstream = run.verdict();
			return this.downstream;
		}

		child.earlierAwaited = run.awaited;
		run.awaited = child;
		this.downstream = new Promise(resolve => {
			child.resolve = resolve;
		});

		return this.downstream;
	}

	private end(): void {
		if ((this.flags & ended) === 0) {
			this.flags |= ended;
			this.onEnd?.(false);
			this.release();
		}
	}

	/** Whether the failure came from downstream of this turn, and its `next()` promise has rejected with it. */
	private mayHaveCaught(failure: Failure | undefined): boolean {
		let turn = failure?.catchable && this.open <= 1 && (this.flags & called) !== 0 ? failure.turn : undefined;
		while (turn !== undefined && turn !== this) {
			turn = turn.parent;
		}

		return turn !== undefined;
	}

	private reopen(): void {
		if (this.open++ === 0) {
			for (let turn = this.parent; turn !== undefined && turn.open++ === 0;) {
				turn = turn.parent;
			}
		}
	}

	private release(): void {
		for (let turn = this as Turn; --turn.open === 0; turn = turn.parent) {
			if (turn.resolve !== undefined) {
				turn.settlePromise();
			}

			if (turn.parent === undefined) {
				this.run.finish();
				return;
			}
		}
	}
}
