import {defer, type Deferred, resolved} from '../../common/promises.js';
import {Ring} from '../../common/ring.js';

/** An unfinished run, and its neighbours in the ring. */
export type Active = {
	older: Active | undefined;
	newer: Active | undefined;
	abort(reason: unknown): void;
};

/** What is under way on a bus, for `drain()` and `destroy()`. A run joins only if it outlives its emit. */
export class Activity extends Ring<Active> {
	#holds = 0;
	#drained: Deferred<void> | undefined;

	override delete(run: Active): void {
		super.delete(run);
		this.#notify();
	}

	hold(): void {
		this.#holds++;
	}

	readonly release = (): void => {
		this.#holds--;
		this.#notify();
	};

	track(pending: Promise<unknown>): void {
		this.hold();
		pending.then(this.release, this.release);
	}

	async drain(): Promise<void> {
		// Asked from inside a handler, the run has not joined yet. And what has just ended may have started more.
		await resolved;
		while (this.newest !== undefined || this.#holds > 0) {
			await (this.#drained ??= defer()).promise;
		}
	}

	#notify(): void {
		if (this.#drained !== undefined && this.newest === undefined && this.#holds === 0) {
			this.#drained.resolve();
			this.#drained = undefined;
		}
	}
}
