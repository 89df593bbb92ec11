import {claimOn} from '../../common/claims.js';
import {Gate, type Ticket} from './gate.js';
import {Hold, type Holder} from './hold.js';
import {Loans, Waiter} from './loans.js';

const defaultGrace = 30_000;

/** Those who have one key or wait for it. The children of its holder have a line of their own. */
class Line {
	readonly gate = new Gate({concurrency: 1});
	/** In this line and in the lines within it. */
	users = 0;
	hold: Hold | undefined;
	readonly loans = new Loans();
	isResting = false;
	/** How to tell those who wait that they are behind one who rests. Each is told once. */
	readonly toTellOfRest = new Set<() => void>();
}

const childLines = new WeakMap<Hold, Line>();

function lineWithin(hold: Hold): Line {
	const line = childLines.get(hold) ?? new Line();
	childLines.set(hold, line);
	return line;
}

/** What somebody who asks for a key brings along. */
export type KeyRequest = Holder & {
	/** Called if it finds itself behind a holder that is delayed or asleep. */
	readonly onRest?: () => void;
};

/** What the places of one `KeyLines` have in common. */
type Keys = {readonly lines: Map<unknown, Line>; readonly grace: number; waiting: number};

/** One place in the line for a key, from joining until leaving. */
export class KeyPlace {
	readonly #keys: Keys;
	readonly #key: unknown;
	readonly #request: KeyRequest;
	readonly #outermost: Line;
	/** The outermost, unless an ancestor holds the key. */
	readonly #line: Line;
	readonly #leaveAncestor: (() => void) | undefined;
	readonly #ticket: Ticket;
	#isCounted = false;
	#waiter: Waiter | undefined;
	#hold: Hold | undefined;

	constructor(keys: Keys, key: unknown, request: KeyRequest) {
		const outermost = keys.lines.get(key) ?? new Line();
		const ancestor = claimOn(request.owner, outermost) as Hold | undefined;
		keys.lines.set(key, outermost);
		outermost.users++;
		this.#keys = keys;
		this.#key = key;
		this.#request = request;
		this.#outermost = outermost;
		this.#line = ancestor ? lineWithin(ancestor) : outermost;
		this.#leaveAncestor = ancestor?.keepFor(`a child of ${request.describe()}`);
		this.#ticket = this.#line.gate.join();
		if (this.isWaiting) {
			this.#startWaiting();
		}
	}

	get isWaiting(): boolean {
		return this.#ticket.state === 'waiting';
	}

	/** Calls back when it has the key, as `Gate#whenAdmitted` does. */
	whenHeld(callback: () => void): void {
		const line = this.#line;
		line.gate.whenAdmitted(this.#ticket, () => {
			this.#hold = line.hold = new Hold(
				this.#request,
				this.#outermost,
				line.loans,
				'key',
				this.#keys.grace,
				this.#leaveLine.bind(this),
			);
			this.#stopWaiting();
			this.#hold.setAwaited(line.gate.size > 0);
			callback();
		});
	}

	/** The holder is delayed or asleep, or no longer is. */
	setResting(isResting: boolean): void {
		const {toTellOfRest} = this.#line;
		this.#line.isResting = isResting;
		for (const tell of isResting ? toTellOfRest : []) {
			toTellOfRest.delete(tell);
			tell();
		}
	}

	leave(): void {
		void (this.#hold ? this.#hold.answered() : this.#leaveLine());
		this.#stopWaiting();
	}

	#leaveLine(): void {
		const line = this.#line;
		if (line.hold === this.#hold) {
			line.hold = undefined;
			line.isResting = false;
		}

		line.gate.leave(this.#ticket);
		this.#leaveAncestor?.();
		if (--this.#outermost.users === 0) {
			this.#keys.lines.delete(this.#key);
		}
	}

	#startWaiting(): void {
		const {owner, onRest} = this.#request;
		const line = this.#line;
		this.#waiter = Waiter.of(owner.claims, line.loans);
		this.#count(true);
		if (onRest !== undefined) {
			void (line.isResting ? onRest() : line.toTellOfRest.add(onRest));
		}
	}

	#stopWaiting(): void {
		if (this.#isCounted) {
			this.#line.toTellOfRest.delete(this.#request.onRest!);
			this.#waiter?.stopWaiting();
			this.#count(false);
		}
	}

	#count(isWaiting: boolean): void {
		const {hold, gate} = this.#line;
		this.#isCounted = isWaiting;
		this.#keys.waiting += isWaiting ? 1 : -1;
		hold?.setAwaited(gate.size > 0);
	}
}

/** Lets those with one key go one at a time, in the order that they came. A key that nobody uses takes no memory. */
export class KeyLines {
	readonly #keys: Keys;

	constructor(grace = defaultGrace) {
		this.#keys = {lines: new Map(), grace, waiting: 0};
	}

	/** How many wait for their key. */
	get waiting(): number {
		return this.#keys.waiting;
	}

	/** Follow with `whenHeld`, and in every case with `leave`. */
	join(key: unknown, request: KeyRequest): KeyPlace {
		return new KeyPlace(this.#keys, key, request);
	}
}
