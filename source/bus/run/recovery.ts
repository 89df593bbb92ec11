import type {Callable} from '../registry/registration.js';
import {failRun, type Failure, logFailure} from './failure.js';
import {advance, Turn} from './turn.js';

/** Offers a failure to the first error handler from `index` on, or fails the run if there is none. */
export function recover(failure: Failure, index: number, parent: Turn): Turn | undefined {
	const {run} = parent;
	const {errorHandlers} = run.plan;
	for (; index < errorHandlers.length && !run.isOver; index++) {
		if (!errorHandlers[index]!.removed) {
			const turn = new RecoveryTurn(errorHandlers[index]!, index, parent, failure);
			turn.play();
			return turn;
		}
	}

	failRun(run, failure);
	return undefined;
}

/** The turn of an error handler. `index` counts error handlers, and `next()` goes on after the part that failed. */
export class RecoveryTurn extends Turn {
	readonly failure: Failure;
	readonly #stopsBefore: number;

	constructor(step: Callable, index: number, parent: Turn, failure: Failure) {
		super(parent.run, step, index, parent);
		this.failure = failure;
		this.#stopsBefore = parent.run.stops;
	}

	protected override proceed(): Turn | undefined {
		return this.failure.resumeAt === undefined ? undefined : advance(this.run, this.failure.resumeAt, this);
	}

	protected override passOver(): void {
		recover(this.failure, this.index + 1, this);
	}

	protected override endWithoutNext(): void {
		if (this.run.stops === this.#stopsBefore) {
			this.passOver();
		}
	}

	protected override offer(thrown: Failure): Turn | undefined {
		// `resumeAt` is set only the first time that this turn gives way. Then the new error takes the old one's place.
		if (thrown.resumeAt === undefined) {
			return recover(thrown, this.index + 1, this);
		}

		// This logs the old one only if nobody saw it, which means that it was the error handler's `when` that threw.
		logFailure(this.run, this.failure);
		this.failure.error = thrown.error;
		this.failure.seen = false;
		return recover(this.failure, this.index + 1, this);
	}

	protected override mayStart(): boolean {
		return !this.run.isOver;
	}

	protected override mayGoOnLate(): boolean {
		return false;
	}
}
