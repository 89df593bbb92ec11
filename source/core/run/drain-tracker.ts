import {aSignal, aTimeout, checkOptions, isObject} from '../../common/arguments.js';
import {watch} from '../../common/cancellation.js';
import {defer, resolved} from '../../common/promises.js';
import {hasRequests, keepRequestAlive} from '../../common/requests.js';
import {Ring} from '../../common/ring.js';
import type {CancelOptions} from '../../common/run-options.js';

/** An unfinished run, and its neighbours in the ring. */
export type UnfinishedRun = {
	older: UnfinishedRun | undefined;
	newer: UnfinishedRun | undefined;
	/** Whether `drain()` does not wait for it now. Written only by the tracker. */
	isResting: boolean;
	abort(reason: unknown): void;
};

/** What is under way on a bus, for `drain()` and `destroy()`. A run joins only if it outlives its emit. */
export class DrainTracker extends Ring<UnfinishedRun> {
	/** One for each run in the ring that is not resting, and one for each `hold()` that has not been released. */
	#holds = 0;
	/** One for each `drain()` that waits. */
	#waiters: Set<() => void> | undefined;

	override add(run: UnfinishedRun): void {
		if (run.older === undefined && !run.isResting) {
			this.hold();
		}

		super.add(run);
	}

	override delete(run: UnfinishedRun): void {
		super.delete(run);
		if (!run.isResting) {
			this.release();
		}
	}

	/** `destroy()` still aborts a run that rests. It may be called whether or not the run is in the ring. */
	setResting(run: UnfinishedRun, isResting: boolean): void {
		const changesHolds = run.older !== undefined && run.isResting !== isResting;
		run.isResting = isResting;
		if (changesHolds && isResting) {
			this.release();
		} else if (changesHolds) {
			this.hold();
		}
	}

	hold(): void {
		this.#holds++;
	}

	readonly release = (): void => {
		this.#holds--;
		if (this.#holds === 0 && this.#waiters !== undefined) {
			for (const wake of this.#waiters) {
				wake();
			}

			this.#waiters = undefined;
		}
	};

	track(pending: Promise<unknown>): void {
		this.hold();
		pending.then(this.release, this.release);
	}

	async drain(given: unknown): Promise<void> {
		// Programs use `drain` as a callback, and then it gets something like the name of a signal.
		const options: CancelOptions = isObject(given) ? given : {};
		checkOptions(options, {signal: aSignal, timeout: aTimeout});

		let turn = defer<void>();
		let gaveUp: {reason: unknown} | undefined;
		const wake = (): void => {
			turn.resolve();
		};

		const {signal, timeout} = options;
		const stopWatching = watch({signal, timeout, subject: () => 'The wait for the bus to drain'}, reason => {
			gaveUp = {reason};
			this.#waiters?.delete(wake);
			wake();
		});

		// Asked from inside a handler, the run has not joined yet. And what has just ended may have started more.
		await resolved;
		while (this.#holds > 0 && gaveUp === undefined) {
			turn = defer();
			(this.#waiters ??= new Set()).add(wake);
			if (hasRequests) {
				keepRequestAlive(() => this.#waiters?.has(wake) ?? false);
			}

			await turn.promise;
		}

		stopWatching();
		if (gaveUp !== undefined) {
			throw gaveUp.reason;
		}
	}
}
