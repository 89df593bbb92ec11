import PQueue from 'p-queue';
import {noop, resolved} from '../common/promises.js';
import type {Limits} from './limits.js';
import {type Place, WaitingLine} from './waiting-line.js';

/** A claim on one slot of a gate, from joining its line until leaving. */
export type Ticket<Holder> = Place & {
	readonly holder: Holder;
	state: 'waiting' | 'admitted' | 'left';
	wake: (() => void) | undefined;
	free: () => void;
};

/** With an id, p-queue generates none. */
const requestOptions = {id: 'slot'};

/**
Slots, handed out by p-queue. All queueing and rate limiting goes through here.
P-queue holds one request at a time, on behalf of whoever is first in line when it is granted.
*/
export class Gate<Holder = undefined> {
	readonly #queue: PQueue;
	readonly #line = new WaitingLine<Ticket<Holder>>();
	/** Admitted from the line, and about to start. Nobody overtakes them. */
	#waking = 0;
	/** P-queue learns of a freed slot some microtasks later. This count does at once. */
	#admitted = 0;
	#isRequesting = false;
	readonly #concurrency: number;
	readonly #isRateLimited: boolean;

	constructor({concurrency = Infinity, intervalCap = Infinity, interval = 0}: Limits) {
		this.#concurrency = concurrency;
		this.#isRateLimited = intervalCap !== Infinity;

		// `strict` makes the window slide. A fixed one lets twice the cap through around its edge.
		this.#queue = new PQueue({concurrency, intervalCap, interval, strict: this.#isRateLimited});
	}

	get size(): number {
		return this.#line.size;
	}

	/** Those that wait, less those that a slot is already on its way to. */
	get backlog(): number {
		return this.#line.size - (this.isPaused || this.#isRateLimited ? 0 : this.#concurrency - this.#admitted);
	}

	/** Whether somebody who skipped the gate would overtake nobody. */
	get isClear(): boolean {
		return this.#line.size === 0 && this.#waking === 0;
	}

	get isPaused(): boolean {
		return this.#queue.isPaused;
	}

	get waiting(): Holder[] {
		return this.#line.places.toSorted((a, b) => a.order - b.order).map(ticket => ticket.holder);
	}

	/** Joins the line, or is admitted at once. Follow with `whenAdmitted`, and in every case with `leave`. */
	join(holder: Holder, priority = 0): Ticket<Holder> {
		const ticket: Ticket<Holder> = {priority, order: 0, index: -1, holder, state: 'waiting', wake: undefined, free: noop};
		this.#line.add(ticket);
		this.#request();
		return ticket;
	}

	/**
	Calls `start` when the ticket has its slot: synchronously if it has already, and otherwise from a promise
	made here, which keeps the caller's AsyncLocalStorage context.
	*/
	whenAdmitted(ticket: Ticket<Holder>, start: () => void): void {
		if (ticket.state === 'admitted' && this.#waking === 0) {
			start();
			return;
		}

		let admission = resolved;
		if (ticket.state === 'admitted') {
			this.#waking++;
		} else {
			admission = new Promise(resolve => {
				ticket.wake = resolve;
			});
		}

		void admission.then(() => {
			this.#waking--;
			if (ticket.state === 'admitted') {
				start();
			}
		});
	}

	leave(ticket: Ticket<Holder>): void {
		if (ticket.state === 'admitted') {
			this.#admitted--;
		} else if (ticket.state === 'waiting') {
			this.#line.delete(ticket);
			if (this.#line.size === 0) {
				// Withdraws the request, and stops the rate limit's timer, which would keep the process alive for nothing.
				this.#queue.clear();
			}
		}

		ticket.state = 'left';
		ticket.free();
	}

	pause(): void {
		this.#queue.pause();
	}

	start(): void {
		this.#queue.start();
	}

	/** A loop, since a request may be granted at once, and recursing for each of a long line would overflow the stack. */
	#request(): void {
		if (!this.#isRequesting) {
			this.#isRequesting = true;
			while (this.#line.size > 0 && this.#queue.size === 0) {
				void this.#queue.add(this.#admitFirst, requestOptions);
			}

			this.#isRequesting = false;
		}
	}

	/** The slot is held until the promise resolves. */
	readonly #admitFirst = (): Promise<void> => new Promise(resolve => {
		const ticket = this.#line.takeFirst();
		ticket.state = 'admitted';
		ticket.free = resolve;
		this.#admitted++;
		if (ticket.wake !== undefined) {
			this.#waking++;
			ticket.wake();
		}

		this.#request();
	});
}
