import {defer, type Deferred, resolved} from '../../common/promises.js';

/** An unfinished run, and its neighbours in the ring. */
export type Active = {
	older: Active | undefined;
	newer: Active | undefined;
	abort(reason: unknown): void;
};

/** What is under way on a bus, for `drain()` and `destroy()`. */
export class Activity {
	/**
	Unfinished runs, in a ring: cheaper to join and leave than a Set (benchmark: async handlers).
	A run joins only if it outlives its emit.
	*/
	#newest: Active | undefined;
	#holds = 0;
	#drained: Deferred<void> | undefined;

	get runs(): Active[] {
		const runs: Active[] = [];
		for (let run = this.#newest?.newer; run !== undefined; run = run === this.#newest ? undefined : run.newer) {
			runs.push(run);
		}

		return runs;
	}

	add(run: Active): void {
		if (run.older !== undefined) {
			return;
		}

		const older = this.#newest ?? run;
		const oldest = older.newer ?? run;
		run.older = older;
		run.newer = oldest;
		older.newer = run;
		oldest.older = run;
		this.#newest = run;
	}

	delete(run: Active): void {
		const {older, newer} = run;
		older!.newer = newer;
		newer!.older = older;
		run.older = undefined;
		run.newer = undefined;
		if (this.#newest === run) {
			this.#newest = older === run ? undefined : older;
		}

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
		while (this.#newest !== undefined || this.#holds > 0) {
			await (this.#drained ??= defer()).promise;
		}
	}

	#notify(): void {
		if (this.#drained !== undefined && this.#newest === undefined && this.#holds === 0) {
			this.#drained.resolve();
			this.#drained = undefined;
		}
	}
}
