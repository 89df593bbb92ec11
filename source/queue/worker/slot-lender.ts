import {noop} from '../../common/promises.js';
import {type JobClaim, jobSlots, type ParentJob} from '../job-claim.js';
import type {Lease} from '../store.js';

/** Only the nearest ancestor on a child's own queue is of use, and that is never far. */
const maxLine = 32;

/** The longest between two looks for a child. One may come back from a dead worker, or by way of another queue. */
const maxPause = 100;

export type LenderHost = {
	runChild(lease: Lease): Promise<unknown>;
	/** Told whether the job is waiting for a child that does not run in its slot. */
	setWaiting(isWaiting: boolean): void;
};

/**
While a job waits for children, it takes those that no worker has started and runs them in its own slot, one at a time.
So they wait for no limit that it holds, be that its worker's or the whole queue's, and no further job comes in beside it.
*/
export class SlotLender implements JobClaim {
	readonly resource = jobSlots;
	readonly job: ParentJob;
	isHeld = true;
	/** Resolves when no child runs in the slot any more. */
	lending: Promise<void> | undefined;
	readonly #lease: Lease;
	readonly #ancestors: readonly string[];
	readonly #host: LenderHost;
	#awaited = 0;
	#pause = 1;
	#wake = noop;

	constructor(job: ParentJob, lease: Lease, ancestors: readonly string[], host: LenderHost) {
		this.job = job;
		this.#lease = lease;
		this.#ancestors = ancestors;
		this.#host = host;
	}

	get line(): readonly string[] {
		return [this.#lease.jobId, ...this.#ancestors].slice(0, maxLine);
	}

	lend(): () => void {
		this.#awaited++;
		this.#pause = 1;
		this.#wake();
		this.lending ??= this.#lend();
		return () => {
			if (--this.#awaited === 0) {
				this.#wake();
			}
		};
	}

	end(): void {
		this.isHeld = false;
		this.#wake();
	}

	async #lend(): Promise<void> {
		let child: Lease | undefined;
		do {
			if (child === undefined) {
				this.#host.setWaiting(true);
				await this.#sleep();
				this.#host.setWaiting(false);
			} else {
				await (this.isHeld ? this.#host.runChild(child) : child.release(0));
			}

			child = this.#isLending ? await this.#lease.takeChild() : undefined;
		} while (child !== undefined || this.#isLending);

		this.lending = undefined;
	}

	get #isLending(): boolean {
		return this.isHeld && this.#awaited > 0;
	}

	#sleep(): Promise<void> {
		return new Promise(resolve => {
			const timer = setTimeout(resolve, this.#pause);
			this.#pause = Math.min(this.#pause * 2, maxPause);
			this.#wake = () => {
				clearTimeout(timer);
				resolve();
			};
		});
	}
}
