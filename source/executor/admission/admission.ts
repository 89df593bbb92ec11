import {claimOn} from '../../common/claims.js';
import {hasRequests, keepRequestAlive} from '../../common/requests.js';
import {sharing, type Ticket} from './gate.js';
import type {BusyCount} from './held-up.js';
import {Hold, type Holder} from './hold.js';
import {KeyLine, type Lines, lineWithin} from './lines.js';
import {Waiter} from './loans.js';

/** A submission, or a run under a limit. */
export type Applicant = Holder & {
	/** Whether it can have children, which would share its slot. */
	readonly canHaveChildren: boolean;
	/** What the line for its key keeps waiting on its behalf. */
	readonly busyCounts: readonly BusyCount[];
	/** Told that it has joined a line in which it has to wait. It may `leave` in answer. */
	mustWait(what: 'key' | 'slot'): void;
};

/**
The one way in, for submissions and for runs under a limit: first the key, then a slot. Whoever waits for a key holds no
slot. Each `take` calls back at once if it can, and otherwise in a microtask of the caller's async context. Always end
with `leave`.
*/
export class Admission {
	private readonly lines: Lines;
	private readonly applicant: Applicant;

	private key: unknown = undefined;
	/** The key's own line, unless an ancestor holds the key. */
	private keyLine: KeyLine | undefined = undefined;
	private keyTicket: Ticket | undefined = undefined;
	private keyHold: Hold | undefined = undefined;
	private isResting = false;
	private leaveAncestorsKey: (() => void) | undefined = undefined;
	/** There while it waits for the key. */
	private countsInLine: readonly BusyCount[] | undefined = undefined;

	private slotTicket: Ticket | undefined = undefined;
	private slotHold: Hold | undefined = undefined;
	private leaveAncestorsSlot: (() => void) | undefined = undefined;

	/** Lends and borrows slots for it, in the line that it last had to wait in. */
	private waiter: Waiter | undefined = undefined;

	constructor(lines: Lines, applicant: Applicant) {
		this.lines = lines;
		this.applicant = applicant;
	}

	/** It may have one a microtask before it is called back. */
	get hasSlot(): boolean {
		return this.slotTicket?.state === 'admitted';
	}

	takeKey(key: unknown, then: () => void, perKey = 1): void {
		const {lines, applicant} = this;
		const outermost = lines.keys.get(key) ?? new KeyLine();
		lines.keys.set(key, outermost);
		outermost.users++;

		const ancestor = claimOn(applicant.owner, outermost) as Hold | undefined;
		const line = ancestor === undefined ? outermost : lineWithin(ancestor);
		this.key = key;
		this.keyLine = line;
		this.leaveAncestorsKey = ancestor?.keepFor(`a child of ${applicant.describe()}`);
		const ticket = line.gate.join(0, perKey);
		this.keyTicket = ticket;
		if (ticket.state === 'waiting') {
			this.startWaitingForKey(line);
		}

		line.gate.whenAdmitted(ticket, () => {
			this.keyHold = new Hold(applicant, outermost, line.loans, 'key', lines.keyGrace, this.freeKey.bind(this));
			line.addHold(this.keyHold);
			line.review();
			this.stopWaitingForKey(line, then);
		});
	}

	/** It can be taken again after `leaveSlot`. */
	takeSlot(priority: number | undefined, then: () => void): void {
		const {applicant} = this;
		const {slots, slotLoans} = this.lines;
		if (slots === undefined) {
			then();
			return;
		}

		const {owner} = applicant;
		const ancestor = claimOn(owner, slots) as Hold | undefined;
		const ticket = slots.join(ancestor === undefined ? priority : sharing);
		const isWaiting = ticket.state === 'waiting';
		this.slotTicket = ticket;
		this.leaveAncestorsSlot = ancestor?.keepFor(`a child of ${applicant.describe()}`);
		this.waiter =
			isWaiting && ancestor === undefined ? Waiter.of(owner.claims, slotLoans, {gate: slots, ticket}) : undefined;

		if (isWaiting) {
			applicant.mustWait('slot');
		}

		slots.whenAdmitted(ticket, this.holdSlot.bind(this, then));
	}

	/** While all holders of a key rest, so do those who wait for that key. */
	setResting(isResting: boolean): void {
		if (isResting !== this.isResting && (this.isResting || this.keyHold?.isHeld)) {
			this.isResting = isResting;
			this.keyLine!.countResting(isResting ? 1 : -1);
		}
	}

	leaveSlot(): void {
		if (this.slotHold?.isHeld) {
			this.slotHold.answered();
		} else {
			this.freeSlot();
		}
	}

	/** The applicant has been answered. Its key and its slot stay taken for what outlasts it: see `Hold`. */
	leave(): void {
		this.leaveSlot();
		this.setResting(false);
		if (this.keyHold !== undefined) {
			this.keyHold.answered();
		} else if (this.keyLine !== undefined) {
			this.freeKey();
			this.stopWaitingForKey(this.keyLine);
		}
	}

	/** Frees its key and its slot now, whatever of it still runs. */
	evict(): void {
		this.slotHold?.free();
		this.freeSlot();
		this.keyHold?.free();
	}

	private startWaitingForKey(line: KeyLine): void {
		const {applicant} = this;
		this.waiter = Waiter.of(applicant.owner.claims, line.loans);
		this.countsInLine = applicant.busyCounts;
		for (const count of this.countsInLine) {
			line.heldUp.add(count);
		}

		this.lines.waitingForKey++;
		line.review();
		if (hasRequests) {
			keepRequestAlive(
				() => this.keyTicket!.state === 'waiting',
				() => line.expireOverdueHolds(),
			);
		}

		applicant.mustWait('key');
	}

	/**
	The line counts for the applicant until `then` has had it count for itself, so that nothing looks idle in between.
	*/
	private stopWaitingForKey(line: KeyLine, then?: () => void): void {
		const counts = this.countsInLine;
		if (counts !== undefined) {
			this.countsInLine = undefined;
			this.lines.waitingForKey--;
			this.waiter?.stopWaiting();
			this.waiter = undefined;
		}

		then?.();
		counts?.forEach(count => line.heldUp.delete(count));
	}

	private holdSlot(then: () => void): void {
		const {applicant} = this;
		const {slots, slotLoans, slotGrace} = this.lines;
		this.waiter?.stopWaiting();

		// Branches that began before a sleep know only the hold of that time, so it is the same one again.
		if (this.slotHold !== undefined) {
			this.slotHold.renew();
		} else if (applicant.canHaveChildren) {
			this.slotHold = new Hold(applicant, slots!, slotLoans, 'slot', slotGrace, this.freeSlot.bind(this));
			this.slotHold.setAwaited(true);
		}

		then();
	}

	private freeKey(): void {
		const {keys} = this.lines;
		const line = this.keyLine!;
		this.setResting(false);
		if (this.keyHold !== undefined) {
			line.deleteHold(this.keyHold);
		}

		line.gate.leave(this.keyTicket!);
		line.review();
		this.leaveAncestorsKey?.();
		if (--keys.get(this.key)!.users === 0) {
			keys.delete(this.key);
		}
	}

	private freeSlot(): void {
		const ticket = this.slotTicket;
		if (ticket !== undefined) {
			this.slotTicket = undefined;
			this.lines.slots!.leave(ticket);
			this.waiter?.leave();
			this.leaveAncestorsSlot?.();
		}
	}
}
