import {logWarning} from '../../common/logger.js';
import {Ring} from '../../common/ring.js';
import type {Host} from '../../core/run/run.js';

export type Abortable = {abort(reason: unknown): void};

/** Something that has `drain()` wait for it while it is not delayed or asleep, and that `destroy()` aborts. */
export class Pending {
	readonly abortable: Abortable;
	isResting = false;
	older: Pending | undefined = undefined;
	newer: Pending | undefined = undefined;
	readonly #host: Host;
	readonly #all: Ring<Pending>;

	constructor(host: Host, all: Ring<Pending>, abortable: Abortable) {
		this.abortable = abortable;
		this.#host = host;
		this.#all = all;
		all.add(this);
		host.activity.hold();
	}

	setResting(isResting: boolean): void {
		if (isResting !== this.isResting && this.older !== undefined) {
			this.isResting = isResting;
			this.#host.activity[isResting ? 'release' : 'hold']();
		}
	}

	end(): void {
		this.#all.delete(this);
		void (this.isResting || this.#host.activity.release());
		this.isResting = false;
	}
}

/** The Work of one bus that no caller waits for, or that may outlast its run. */
export class Background {
	readonly host: Host;
	readonly #all = new Ring<Pending>();

	constructor(host: Host) {
		this.host = host;
		host.lifetime.onAbort(reason => {
			const all = this.#all.items;
			const resting = all.filter(({isResting}) => isResting).length;
			if (resting > 0) {
				logWarning(
					host.logger,
					`destroy() aborted ${resting} ${resting === 1 ? 'submission that was' : 'submissions that were'} delayed or asleep. In this process they do not outlive the bus; on a queue they would.`,
				);
			}

			for (const pending of all) {
				pending.abortable.abort(reason);
			}
		});
	}

	/** On a bus that has been destroyed, it is aborted at once. */
	add(abortable: Abortable): Pending {
		const {lifetime} = this.host;
		if (lifetime.aborted) {
			abortable.abort(lifetime.reason);
		}

		return new Pending(this.host, this.#all, abortable);
	}

	/** @param promise Never rejects. */
	track(promise: Promise<unknown>, abortable: Abortable): void {
		const pending = this.add(abortable);
		void promise.then(pending.end.bind(pending));
	}
}
