import {claimOn} from '../common/claims.js';
import {noop} from '../common/promises.js';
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

/** One place in the line for a key, from joining until leaving. */
export class KeyPlace {
	readonly #line: Line;
	readonly #ticket: Ticket;
	readonly #takeHold: () => Hold;
	readonly #leaveLine: () => void;
	#stopWaiting = noop;
	#hold: Hold | undefined;

	constructor(line: Line, request: KeyRequest, takeHold: (onFree: () => void) => Hold, onWait: (change: 1 | -1) => void, onLeft: () => void) {
		const ticket = line.gate.join();
		this.#line = line;
		this.#ticket = ticket;
		this.#takeHold = () => takeHold(this.#leaveLine);
		this.#leaveLine = () => {
			if (line.hold === this.#hold) {
				Object.assign(line, {hold: undefined, isResting: false});
			}

			line.gate.leave(ticket);
			onLeft();
		};

		if (ticket.state === 'waiting') {
			this.#wait(request, onWait);
		}
	}

	get isWaiting(): boolean {
		return this.#ticket.state === 'waiting';
	}

	/** Calls back when it has the key, as `Gate#whenAdmitted` does. */
	whenHeld(callback: () => void): void {
		this.#line.gate.whenAdmitted(this.#ticket, () => {
			this.#hold = this.#line.hold = this.#takeHold();
			this.#stopWaiting();
			this.#hold.setAwaited(this.#line.gate.size > 0);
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

	#wait({owner, onRest}: KeyRequest, onWait: (change: 1 | -1) => void): void {
		const line = this.#line;
		const count = (change: 1 | -1): void => {
			onWait(change);
			line.hold?.setAwaited(line.gate.size > 0);
		};

		const waiter = Waiter.of(owner.claims, line.loans);
		count(1);
		this.#stopWaiting = () => {
			this.#stopWaiting = noop;
			line.toTellOfRest.delete(onRest!);
			waiter?.stopWaiting();
			count(-1);
		};

		if (onRest !== undefined) {
			void (line.isResting ? onRest() : line.toTellOfRest.add(onRest));
		}
	}
}

/** Lets those with one key go one at a time, in the order that they came. A key that nobody uses takes no memory. */
export class KeyLines {
	/** How many wait for their key. */
	waiting = 0;
	readonly #lines = new Map<unknown, Line>();
	readonly #grace: number;

	constructor(grace = defaultGrace) {
		this.#grace = grace;
	}

	/** Follow with `whenHeld`, and in every case with `leave`. */
	join(key: unknown, request: KeyRequest): KeyPlace {
		const outermost = this.#lines.get(key) ?? new Line();
		const ancestor = claimOn(request.owner, outermost) as Hold | undefined;
		const leaveAncestor = ancestor?.keepFor(`a child of ${request.describe()}`);
		this.#lines.set(key, outermost);
		outermost.users++;

		const line = ancestor ? lineWithin(ancestor) : outermost;
		return new KeyPlace(line, request, onFree => new Hold(request, outermost, line.loans, 'key', this.#grace, onFree), change => {
			this.waiting += change;
		}, () => {
			leaveAncestor?.();
			if (--outermost.users === 0) {
				this.#lines.delete(key);
			}
		});
	}
}
