import type {Cancel} from '../../common/cancellation.js';
import {logWarning} from '../../common/logger.js';
import type {Host} from '../../core/run/run.js';

/** Something that has `drain()` wait for it while it is not delayed or asleep, and that `destroy()` aborts. */
export class Pending {
	readonly abort: Cancel;
	isResting = false;
	readonly #host: Host;
	readonly #all: Set<Pending>;

	constructor(host: Host, all: Set<Pending>, abort: Cancel) {
		this.abort = abort;
		this.#host = host;
		this.#all = all.add(this);
		host.activity.hold();
	}

	setResting(isResting: boolean): void {
		if (isResting !== this.isResting && this.#all.has(this)) {
			this.isResting = isResting;
			this.#host.activity[isResting ? 'release' : 'hold']();
		}
	}

	end(): void {
		if (this.#all.delete(this) && !this.isResting) {
			this.#host.activity.release();
		}
	}
}

/** The Work of one bus that no caller waits for, or that may outlast its run. */
export class Background {
	readonly #host: Host;
	readonly #all = new Set<Pending>();

	constructor(host: Host) {
		this.#host = host;
		host.lifetime.onAbort(reason => {
			const all = [...this.#all];
			const resting = all.filter(({isResting}) => isResting).length;
			if (resting > 0) {
				logWarning(host.logger, `destroy() aborted ${resting} ${resting === 1 ? 'submission that was' : 'submissions that were'} delayed or asleep. In this process they do not outlive the bus; on a queue they would.`);
			}

			for (const pending of all) {
				pending.abort(reason);
			}
		});
	}

	/** On a bus that has been destroyed, `abort` is called at once. */
	add(abort: Cancel): Pending {
		const {lifetime} = this.#host;
		if (lifetime.aborted) {
			abort(lifetime.reason);
		}

		return new Pending(this.#host, this.#all, abort);
	}

	/** @param promise Never rejects. */
	track(promise: Promise<unknown>, abort: Cancel): void {
		const pending = this.add(abort);
		void promise.then(pending.end.bind(pending));
	}
}
