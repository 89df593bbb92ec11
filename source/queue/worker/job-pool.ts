import {setTimeout as pause} from 'node:timers/promises';
import type {Lease} from '../store/lease.js';
import type {WorkerStore} from '../store/worker-store.js';
import {JobRun} from './job-run.js';
import type {Placement, Slot, Slots} from './slots.js';
import type {WorkerContext} from './worker-context.js';

/** How often running jobs are asked after. That is how an abort from another machine reaches them. */
const renewInterval = 100;

/** Keeps a worker's slots filled with jobs, and those jobs held. */
export class JobPool {
	readonly #worker: WorkerContext;
	readonly #store: WorkerStore;
	readonly #slots: Slots;
	readonly #runs = new Set<JobRun>();
	readonly #renewInterval: number;
	#timer: ReturnType<typeof setInterval> | undefined;
	#isRenewing = false;
	#isStopped = false;
	#isClosed = false;

	constructor(worker: WorkerContext, lockDuration: number) {
		this.#worker = worker;
		this.#store = worker.store;
		this.#slots = worker.slots;
		this.#renewInterval = Math.min(renewInterval, lockDuration / 4);
	}

	/** How many jobs are in hand. */
	get size(): number {
		return this.#runs.size;
	}

	start(): void {
		this.#timer = setInterval(() => void this.#renew(), this.#renewInterval);
		void this.#fill();
	}

	/** Takes no further job, and resolves when those in hand have ended. */
	async finish(): Promise<void> {
		this.#isStopped = true;
		while (!this.#slots.isEmpty) {
			await this.#slots.changed();
		}
	}

	/** Puts the jobs in hand back in the queue. A step or an undo that ignores its signal is not waited for. */
	async handBack(): Promise<void> {
		// A job that is being taken or handed in at this moment is left to that.
		while (!this.#slots.isEmpty && !this.#isClosed) {
			const runs = [...this.#runs];
			const handedBack = await Promise.all(runs.map(run => run.handBack()));
			for (const run of runs.filter((run, index) => handedBack[index])) {
				this.#slots.giveBack(run.placement.slot);
			}

			await pause(1);
		}
	}

	/** Told in the tick in which the bus is destroyed. */
	busIsGone(): void {
		for (const run of this.#runs) {
			run.children.leaveIfBusIsGone();
		}
	}

	/** Lets go of whatever is left, without a word to the store. */
	close(): void {
		this.#isClosed = true;
		clearInterval(this.#timer);
		for (const run of this.#runs) {
			run.hold.learn('lost');
		}
	}

	/** Asks for as many jobs at once as it has just got in a row, or as the store gives at no cost (benchmark: one-step Work). */
	async #fill(): Promise<void> {
		let inARow = 0;
		while (!this.#isStopped) {
			if (this.#slots.free === 0) {
				await this.#slots.changed();
				continue;
			}

			const count = Math.min(Math.max(inARow, this.#store.takesAtOnce), this.#slots.free);
			const found = await Promise.all(Array.from({length: count}, () => this.#takeJob()));
			inARow = found.includes(false) ? 0 : inARow + found.length;
			if (inARow === 0) {
				await this.#store.waitForJobs();

				// What woke this worker has to reach one that can take the job.
				if (this.#slots.free === 0 && !this.#isStopped) {
					this.#store.wake();
				}
			}
		}
	}

	async #takeJob(): Promise<boolean> {
		const slot = this.#slots.take();
		const lease = await this.#store.take();
		void this.#work(lease, slot);
		return lease !== undefined;
	}

	async #work(first: Lease | undefined, slot: Slot): Promise<void> {
		const runChild = (child: Lease): Promise<unknown> => this.#run(child, {slot, takesNext: () => false, runChild});
		const placement = {slot, takesNext: this.#takesNext, runChild};
		let lease = first;
		while (lease !== undefined && !this.#isStopped) {
			lease = await this.#run(lease, placement);
		}

		await lease?.release(0);
		this.#slots.giveBack(slot);
	}

	readonly #takesNext = (): boolean => !this.#isStopped && !this.#slots.isShut;

	async #run(lease: Lease, placement: Placement): Promise<Lease | undefined> {
		const run = new JobRun(lease, placement, this.#worker);
		this.#runs.add(run);
		const next = await lease.trace(() => run.run());
		this.#runs.delete(run);
		return next;
	}

	async #renew(): Promise<void> {
		const holds = [...this.#runs].map(({hold}) => hold).filter(({isLost}) => !isLost);
		if (this.#isRenewing || holds.length === 0) {
			return;
		}

		this.#isRenewing = true;
		const statuses = await this.#store.renew(holds.map(({lease}) => lease));
		for (const [index, status] of statuses.entries()) {
			holds[index]!.learn(status);
		}

		this.#isRenewing = false;
	}
}
