import {type Callable, current} from '../registry/registration.js';
import type {Recovery, RunFailure} from './failure.js';
import {advance, Turn} from './turn.js';

/** Offers a failure to the first error handler from `index` on, or fails the run if there is none. */
export function recover(recovery: Recovery, index: number, parent: Turn): Turn | undefined {
	const {run} = parent;
	const {errorHandlers} = run.route;
	for (; index < errorHandlers.length && !run.isOver; index++) {
		const handler = current(errorHandlers[index]!);
		if (handler !== undefined) {
			const turn = new RecoveryTurn(handler, index, parent, recovery);
			turn.play();
			return turn;
		}
	}

	run.fail(recovery.failure, recovery.replaces, recovery.source);
	return undefined;
}

/** The turn of an error handler. `index` counts error handlers, and `next()` goes on after the part that failed. */
export class RecoveryTurn extends Turn {
	readonly #recovery: Recovery;
	readonly #stopsBefore: number;

	constructor(step: Callable, index: number, parent: Turn, recovery: Recovery) {
		super(parent.run, step, index, parent);
		this.#recovery = recovery;
		this.#stopsBefore = parent.run.stops;
	}

	override answered(): RunFailure {
		return this.#recovery.failure;
	}

	protected override proceed(): Turn | undefined {
		const {isGuarded, resumeAt} = this.#recovery;
		if (isGuarded) {
			return this.passOver();
		}

		return resumeAt === undefined ? undefined : advance(this.run, resumeAt, this);
	}

	protected override passOver(): Turn | undefined {
		return this.run.stops === this.#stopsBefore ? recover(this.#recovery, this.index + 1, this) : undefined;
	}

	protected override endWithoutNext(): void {
		this.passOver();
	}

	protected override offer(thrown: Recovery): Turn | undefined {
		// `resumeAt` is set only the first time that this turn gives way. Then the new error takes the old one's place.
		if (thrown.resumeAt === undefined) {
			return recover({...thrown, isGuarded: this.#recovery.isGuarded}, this.index + 1, this);
		}

		// This logs the old one only if nobody saw it, which means that it was the error handler's `when` that threw.
		this.#recovery.failure.log();
		this.#recovery.failure = thrown.failure;
		return recover(this.#recovery, this.index + 1, this);
	}

	protected override mayStart(): boolean {
		return !this.run.isOver;
	}

	protected override mayGoOnLate(): boolean {
		return false;
	}
}
