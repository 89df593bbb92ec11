import {type Cancel, Scope, watch} from '../../common/cancellation.js';
import {defer, type Deferred, noop, resolved} from '../../common/promises.js';

/** The detached tasks and late undos that may outlast their jobs. */
export class Leftovers {
	readonly #stopped = new Scope();
	#count = 0;
	#idle: Deferred<void> | undefined;

	/**
	@param loss Aborted if the job is lost. Its code has no say from then on, and nobody waits for it.
	@param stop Aborts what is pending.
	*/
	add(pending: Promise<unknown>, loss: Scope, stop: Cancel): void {
		const lost = defer();
		const releases = [watch({scope: loss}, () => lost.resolve()), watch({scope: this.#stopped}, stop)];
		this.#count++;
		void Promise.race([pending, lost.promise]).then(() => {
			for (const release of releases) {
				release();
			}

			this.#count--;
			if (this.#count === 0) {
				this.#idle?.resolve();
				this.#idle = undefined;
			}
		});
	}

	/** For a write that nothing aborts. */
	waitFor(written: Promise<unknown>): void {
		this.add(written.catch(noop), new Scope(), noop);
	}

	/** Aborts all that is here, and all that comes. */
	stop(reason: unknown): void {
		this.#stopped.abort(reason);
	}

	idle(): Promise<void> {
		return this.#count === 0 ? resolved : (this.#idle ??= defer()).promise;
	}
}
