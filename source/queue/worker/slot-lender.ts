import {noop} from '../../common/promises.js';
import {type JobClaim, jobSlots, type ParentJob} from '../job-claim.js';
import type {Lease} from '../store/lease.js';
import type {Placement} from './slots.js';
import type {WorkerContext} from './worker-context.js';

/** Only the nearest ancestor on a child's own queue is of use, and that is never far. */
const maxAncestors = 32;

/** The longest between two looks for a child. One may come back from a dead worker, or by way of another queue. */
const maxPause = 100;

/** How long a job waits, with no child to run in its slot, before that wait is a long one. */
const longWait = 500;

/** How many looks there are for each time that a wait is checked for a sleeping child. */
const looksPerCheck = 4;

/**
While a job waits for children, it takes those that no worker has started and runs them in its own slot, one at a time.
So they wait for no limit that it holds, be that its worker's or the whole queue's, and no further job comes in beside
it.
*/
export class SlotLender implements JobClaim {
	readonly resource = jobSlots;
	readonly job: ParentJob;
	isHeld = true;
	/** Resolves when no child runs in the slot any more. */
	lending: Promise<void> | undefined;
	readonly #lease: Lease;
	readonly #ancestors: readonly string[];
	readonly #placement: Placement;
	readonly #worker: WorkerContext;
	#awaited = 0;
	#pause = 1;
	#wake = noop;

	constructor(job: ParentJob, lease: Lease, ancestors: readonly string[], placement: Placement, worker: WorkerContext) {
		this.job = job;
		this.#lease = lease;
		this.#ancestors = ancestors;
		this.#placement = placement;
		this.#worker = worker;
	}

	get line(): readonly string[] {
		return [this.#lease.jobId, ...this.#ancestors].slice(0, maxAncestors);
	}

	lend(): () => void {
		this.#awaited++;
		this.#pause = 1;
		this.#wake();
		this.lending ??= this.#lend();
		return () => {
			this.#awaited--;
			if (this.#awaited === 0) {
				this.#wake();
			}
		};
	}

	end(): void {
		this.isHeld = false;
		this.#wake();
	}

	async #lend(): Promise<void> {
		const {slots} = this.#worker;
		const {slot} = this.#placement;
		do {
			const child = await this.#waitForChild();
			slots.setWait(slot, 'none');
			await this.#runChildren(child);
		} while (this.#isLending);

		this.lending = undefined;
	}

	/** Gives nothing when the job no longer waits. */
	async #waitForChild(): Promise<Lease | undefined> {
		const {slots, sleepingChildren} = this.#worker;
		const start = performance.now();
		for (let looks = 0; ; looks++) {
			slots.setWait(this.#placement.slot, performance.now() - start < longWait ? 'short' : 'long');
			await this.#sleep();
			const child = await this.#takeChild();
			if (child !== undefined || !this.#isLending) {
				return child;
			}

			if (this.#pause === maxPause && looks % looksPerCheck === 0) {
				void sleepingChildren.check(this.#lease);
			}
		}
	}

	async #runChildren(first: Lease | undefined): Promise<void> {
		for (let child = first; child !== undefined; child = await this.#takeChild()) {
			if (this.isHeld) {
				await this.#placement.runChild(child);
			} else {
				await child.release(0);
			}
		}
	}

	async #takeChild(): Promise<Lease | undefined> {
		return this.#isLending ? this.#lease.takeChild() : undefined;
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
