import {HeldUp} from '../../executor/admission/held-up.js';
import type {Limits} from '../../executor/admission/limits.js';
import {Lines} from '../../executor/admission/lines.js';
import {Loans} from '../../executor/admission/loans.js';

/** Unlike a submission, a run keeps its slot while its Work sleeps, so the line for a slot can come to rest too. */
export class LimitLines extends Lines {
	readonly heldUpForSlot = new HeldUp();
	readonly #concurrency: number;
	#restingSlots = 0;

	constructor(limits: Limits, grace: number | undefined) {
		const {concurrency = Infinity} = limits;

		// Without a `concurrency`, nobody waits for those who have a slot.
		super(limits, {key: grace, slot: grace ?? Infinity}, concurrency === Infinity ? undefined : new Loans());
		this.#concurrency = concurrency;
	}

	countRestingSlot(change: 1 | -1): void {
		this.#restingSlots += change;
		this.heldUpForSlot.setResting(this.#restingSlots >= this.#concurrency);
	}
}
