import {Gate} from './gate.js';
import {HeldUp} from './held-up.js';
import type {Hold} from './hold.js';
import type {Limits} from './limits.js';
import {Loans} from './loans.js';

/**
For how many milliseconds code that was given up on can keep a key or an id taken, unless a `grace` says otherwise.
*/
export const defaultGrace = 30_000;

/** Those who have one key or wait for it. Each brings its own `perKey`, and never has the key among more than that. */
export class KeyLine {
	readonly gate = new Gate({});
	readonly loans = new Loans();
	readonly heldUp = new HeldUp();
	/** In this line and in the lines within it. */
	users = 0;
	readonly #holds = new Set<Hold>();
	#restingHolders = 0;
	#isAwaited = false;

	addHold(hold: Hold): void {
		this.#holds.add(hold);
		hold.setAwaited(this.#isAwaited);
	}

	deleteHold(hold: Hold): void {
		this.#holds.delete(hold);
	}

	expireOverdueHolds(): void {
		for (const hold of this.#holds) {
			hold.expireIfOverdue();
		}
	}

	countResting(change: 1 | -1): void {
		this.#restingHolders += change;
		this.review();
	}

	/** For when anybody has joined or left. Those who wait rest for as long as all holders do. */
	review(): void {
		const {size, taken} = this.gate;
		if (this.#isAwaited !== size > 0) {
			this.#isAwaited = size > 0;
			for (const hold of this.#holds) {
				hold.setAwaited(this.#isAwaited);
			}
		}

		this.heldUp.setResting(taken > 0 && this.#restingHolders === taken);
	}
}

const childLines = new WeakMap<Hold, KeyLine>();

/** The children of a key's holder have a line of their own. */
export function lineWithin(hold: Hold): KeyLine {
	const line = childLines.get(hold) ?? new KeyLine();
	childLines.set(hold, line);
	return line;
}

export type Graces = {
	readonly key?: number | undefined;
	/** Without it, a slot is freed as soon as its holder is answered. */
	readonly slot?: number | undefined;
};

/** The keys and the slots of one executor or one limit. An `Admission` is one way through them. */
export class Lines {
	/** A key that nobody uses takes no memory. */
	readonly keys = new Map<unknown, KeyLine>();
	readonly keyGrace: number;
	readonly slotGrace: number | undefined;
	/** There if those who wait for a slot may lend others to those who have one. */
	readonly slotLoans: Loans | undefined;
	readonly maxQueued: number;
	/** Only once there is a limit or has been a pause. */
	slots: Gate | undefined;
	waitingForKey = 0;

	constructor(limits: Limits, graces: Graces = {}, slotLoans?: Loans) {
		const {concurrency = Infinity, intervalCap = Infinity, maxQueued = Infinity} = limits;
		this.keyGrace = graces.key ?? defaultGrace;
		this.slotGrace = graces.slot;
		this.slotLoans = slotLoans;
		this.maxQueued = maxQueued;
		this.slots = concurrency === Infinity && intervalCap === Infinity ? undefined : new Gate(limits);
	}

	/** How many wait for their key or a slot. */
	get size(): number {
		return this.waitingForKey + (this.slots?.size ?? 0);
	}

	get isOverfull(): boolean {
		return this.size > this.maxQueued;
	}
}
