import {defer, type Deferred, resolved} from '../../common/promises.js';
import type {Lease} from '../store/lease.js';

/** Whether a slot's job is waiting for a child that does not run in the slot, and whether it has been for long. */
export type ChildWait = 'none' | 'short' | 'long';

/** A place for one job, and for the children that run in it while that job waits for them. */
export type Slot = {wait: ChildWait};

/** The place that a job runs in. */
export type Placement = {
	readonly slot: Slot;
	/** Whether to ask for another job along with ending this one. */
	takesNext(): boolean;
	/** Runs a descendant in the same slot. */
	runChild(lease: Lease): Promise<unknown>;
};

/** A job that waits to run alone. */
type Turn = {readonly slot: Slot; readonly isChild: boolean; readonly admit: () => void};

/**
A worker's `concurrency`, and the means for a job to run with no other beside it.
A child may sleep for days, so a job that has long been waiting for one keeps its slot but is in no other job's way.
*/
export class Slots {
	readonly #size: number;
	/** A slot is taken before its job is asked for, so that no job arrives beside one that runs alone. */
	readonly #busy = new Set<Slot>();
	/** The slots whose jobs run alone, or wait to. */
	readonly #alone = new Set<Slot>();
	#turns: Turn[] = [];
	#change: Deferred<void> | undefined;

	constructor(size: number) {
		this.#size = size;
	}

	/** While a job runs alone or waits to, no other may be taken. */
	get isShut(): boolean {
		return this.#alone.size > 0 && [...this.#alone].some(({wait}) => wait !== 'long');
	}

	get free(): number {
		return this.isShut ? 0 : this.#size - this.#busy.size;
	}

	get isEmpty(): boolean {
		return this.#busy.size === 0 && this.#alone.size === 0;
	}

	/** Resolves when a slot may next have become free. */
	changed(): Promise<void> {
		return (this.#change ??= defer()).promise;
	}

	take(): Slot {
		const slot: Slot = {wait: 'none'};
		this.#busy.add(slot);
		return slot;
	}

	giveBack(slot: Slot): void {
		this.#busy.delete(slot);
		this.#alone.delete(slot);
		this.#turns = this.#turns.filter(turn => turn.slot !== slot);
		this.#review();
	}

	/** Resolves when all other jobs have ended or wait here too. The slot stays alone until it is given back. */
	runAlone(slot: Slot, isChild: boolean): Promise<void> {
		if (this.#alone.has(slot) && [...this.#busy].every(other => this.#alone.has(other))) {
			return resolved;
		}

		return new Promise(admit => {
			this.#alone.add(slot);
			this.#busy.delete(slot);
			this.#turns.push({slot, isChild, admit});
			this.#review();
		});
	}

	setWait(slot: Slot, wait: ChildWait): void {
		if (slot.wait !== wait) {
			slot.wait = wait;
			this.#review();
		}
	}

	#review(): void {
		const next = this.#turns.find(turn => this.#mayStart(turn));
		if (next !== undefined) {
			this.#turns = this.#turns.filter(turn => turn !== next);
			this.#busy.add(next.slot);
			next.admit();
		}

		this.#change?.resolve();
		this.#change = undefined;
	}

	/** A child need not outlast any job that waits for a child, as it may be the very one that is waited for. */
	#mayStart({isChild}: Turn): boolean {
		return [...this.#busy].every(({wait}) => wait === 'long' || (isChild && wait === 'short'));
	}
}
