import {defer, type Deferred, resolved} from '../../common/promises.js';

/** A place for one job, and for the children that run in it while that job waits for them. */
export type Slot = {
	/** Whether its job is waiting for a child that does not run in it. */
	isWaiting: boolean;
};

type Parked = {readonly slot: Slot; readonly isChild: boolean; readonly admit: () => void};

/** A worker's `concurrency`, and the means for a job to run with no other beside it. */
export class Slots {
	readonly #size: number;
	/** A slot is taken before its job is asked for, so that no job arrives beside one that runs alone. */
	readonly #busy = new Set<Slot>();
	readonly #alone = new Set<Slot>();
	#parked: Parked[] = [];
	#change: Deferred<void> | undefined;

	constructor(size: number) {
		this.#size = size;
	}

	/** While a job runs alone or waits to, no other may be taken. */
	get isShut(): boolean {
		return this.#alone.size > 0;
	}

	get free(): number {
		return this.isShut ? 0 : this.#size - this.#busy.size;
	}

	get isEmpty(): boolean {
		return this.#busy.size === 0 && !this.isShut;
	}

	/** Resolves when a slot has next been given back. */
	changed(): Promise<void> {
		return (this.#change ??= defer()).promise;
	}

	take(): Slot {
		const slot = {isWaiting: false};
		this.#busy.add(slot);
		return slot;
	}

	giveBack(slot: Slot): void {
		this.#busy.delete(slot);
		this.#alone.delete(slot);
		this.#parked = this.#parked.filter(parked => parked.slot !== slot);
		this.#admit();
		this.#change?.resolve();
		this.#change = undefined;
	}

	/** Resolves when all other jobs have ended or are parked here too. The slot stays alone until it is given back. */
	runAlone(slot: Slot, isChild: boolean): Promise<void> {
		if (this.#alone.has(slot)) {
			return resolved;
		}

		return new Promise(admit => {
			this.#alone.add(slot);
			this.#busy.delete(slot);
			this.#parked.push({slot, isChild, admit});
			this.#admit();
		});
	}

	setWaiting(slot: Slot, isWaiting: boolean): void {
		slot.isWaiting = isWaiting;
		this.#admit();
	}

	/** A child need not outlast jobs that wait for children, as it may be the one that they are waiting for. */
	#admit(): void {
		const next = this.#parked.find(
			({isChild}) => this.#busy.size === 0 || (isChild && [...this.#busy].every(({isWaiting}) => isWaiting)),
		);
		if (next !== undefined) {
			this.#parked = this.#parked.filter(parked => parked !== next);
			this.#busy.add(next.slot);
			next.admit();
		}
	}
}
