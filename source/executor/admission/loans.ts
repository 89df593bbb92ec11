import type {Claim} from '../../common/owner.js';
import {Cascade} from './cascade.js';
import {Gate, type Ticket} from './gate.js';

/*
Somebody who waits in a line while an ancestor has a slot lends that slot to those who hold the line up, or all might
wait for each other. A holder that waits in yet another line passes the loan on.
*/

const passingOn = new Cascade();

/** What those who wait in one line have to lend to its holders. */
export class Loans {
	/** For each gate, how many have one of its slots to lend. */
	offers: Map<Gate, number> | undefined = undefined;
	/** A gate's slot is lent to one at a time. */
	lent: Set<Gate> | undefined = undefined;
	/** Where the holders, and what they have started, are waiting themselves. */
	waiters: Set<Waiter> | undefined = undefined;

	count(gate: Gate, change: 1 | -1): void {
		const offers = (this.offers ??= new Map<Gate, number>());
		const count = (offers.get(gate) ?? 0) + change;
		if (count === 0) {
			offers.delete(gate);
		} else {
			offers.set(gate, count);
		}

		const isFirstOffer = change === 1 && count === 1;
		if (isFirstOffer || count === 0) {
			passingOn.run(() => this.waiters?.forEach(waiter => waiter.review(gate)));
		}
	}

	takeBack(gate: Gate): void {
		this.lent!.delete(gate);
		for (const waiter of this.waiters ?? []) {
			if (!this.offers?.has(gate) || this.lent!.has(gate)) {
				return;
			}

			waiter.review(gate);
		}
	}
}

/** A claim that others may be waiting for. */
type ContendedClaim = Claim & {readonly loans?: Loans | undefined};

const isContended = ({isHeld, loans, resource}: ContendedClaim): boolean =>
	isHeld && (loans !== undefined || resource instanceof Gate);

type SlotRequest = {readonly gate: Gate; readonly ticket: Ticket};

/** One who waits for a key or a slot, and holds others meanwhile. */
export class Waiter {
	readonly #claims: readonly ContendedClaim[];
	readonly #line: Loans | undefined;
	readonly #slot: SlotRequest | undefined;
	#offered: Set<Gate> | undefined;
	#lender: Loans | undefined;
	#isWaiting = true;

	private constructor(claims: readonly ContendedClaim[], line: Loans | undefined, slot: SlotRequest | undefined) {
		this.#claims = claims;
		this.#line = line;
		this.#slot = slot;
		for (const {loans, resource} of claims) {
			if (loans !== undefined) {
				(loans.waiters ??= new Set()).add(this);
				loans.offers?.forEach((_count, gate) => this.review(gate));
			}

			if (resource instanceof Gate) {
				this.review(resource);
			}
		}
	}

	/**
	Gives nothing for one who holds no key and no slot.

	@param claims What it holds already, which does not include what it waits for.
	@param line Takes what it has to lend.
	@param slot What it waits for, unless that is a key.
	*/
	static of(claims: readonly Claim[], line: Loans | undefined, slot?: SlotRequest): Waiter | undefined {
		const contended = claims.some(isContended) ? claims.filter(isContended) : undefined;
		return contended && new Waiter(contended, line, slot);
	}

	/** Borrows a slot of this gate, or offers one, or takes its offer back, as things stand now. */
	review(gate: Gate): void {
		if (gate === this.#slot?.gate) {
			this.#borrow(this.#slot);
			return;
		}

		const canLend =
			this.#isWaiting && this.#claims.some(({resource, loans}) => resource === gate || loans?.offers?.has(gate));
		if (this.#line === undefined || canLend === (this.#offered?.has(gate) ?? false)) {
			return;
		}

		if (canLend) {
			(this.#offered ??= new Set()).add(gate);
			this.#line.count(gate, 1);
		} else {
			this.#offered!.delete(gate);
			this.#line.count(gate, -1);
		}
	}

	stopWaiting(): void {
		this.#isWaiting = false;
		for (const {loans} of this.#claims) {
			loans?.waiters!.delete(this);
		}

		this.#offered?.forEach(gate => this.review(gate));
	}

	/** It is done with the slot that it waited for. */
	leave(): void {
		const lender = this.#lender;
		this.#lender = undefined;
		this.stopWaiting();
		lender?.takeBack(this.#slot!.gate);
	}

	#borrow({gate, ticket}: SlotRequest): void {
		if (this.#lender === undefined && ticket.state === 'waiting') {
			this.#lender = this.#claims.find(({loans}) => loans?.offers?.has(gate) && !loans.lent?.has(gate))?.loans;
			if (this.#lender !== undefined) {
				(this.#lender.lent ??= new Set()).add(gate);
				gate.share(ticket);
			}
		}
	}
}
