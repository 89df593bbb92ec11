import PQueue from 'p-queue';
import {resolved} from '../common/promises.js';
import type {Limits} from './limits.js';
import {type Place, WaitingLine} from './waiting-line.js';

/** A claim on one slot of a gate, from joining its line until leaving. */
export type Ticket<Holder> = Place & {
	readonly holder: Holder;
	state: 'waiting' | 'admitted' | 'left';
	wake: (() => void) | undefined;
};

/** The priority of those who share a slot that is taken already. They go first, and only the rate limit or a pause holds them up. */
export const sharing = Infinity;

/** With an id, p-queue generates none. */
const requestOptions = {id: 'start'};

/**
All queueing and rate limiting goes through here. P-queue keeps the rate, with one request at a time on behalf of whoever
is first in line. Slots are counted here, since p-queue learns of a freed one only some microtasks later.
*/
export class Gate<Holder = undefined> {
	readonly #line = new WaitingLine<Ticket<Holder>>();
	readonly #rate: PQueue | undefined;
	#freeSlots: number;
	/** Admitted from the line, and about to start. Nobody overtakes them. */
	#waking = 0;
	#isPaused = false;
	#isAdmitting = false;

	constructor({concurrency = Infinity, intervalCap = Infinity, interval = 0}: Limits) {
		this.#freeSlots = concurrency;

		// `strict` makes the window slide. A fixed one lets twice the cap through around its edge.
		this.#rate = intervalCap === Infinity ? undefined : new PQueue({intervalCap, interval, strict: true});
	}

	get size(): number {
		return this.#line.size;
	}

	get waiting(): Holder[] {
		return this.#line.places.toSorted((a, b) => a.order - b.order).map(ticket => ticket.holder);
	}

	/** Joins the line, or is admitted at once. Follow with `whenAdmitted`, and in every case with `leave`. */
	join(holder: Holder, priority = 0): Ticket<Holder> {
		const ticket: Ticket<Holder> = {priority, order: 0, index: -1, holder, state: 'waiting', wake: undefined};
		this.#line.add(ticket);
		this.#admit();
		return ticket;
	}

	/** Lets somebody who is waiting share a slot that is taken already. */
	share(ticket: Ticket<Holder>): void {
		if (ticket.state === 'waiting' && ticket.priority !== sharing) {
			this.#line.delete(ticket);
			ticket.priority = sharing;
			this.#line.add(ticket);
			this.#admit();
		}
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
		if (ticket.state === 'waiting') {
			this.#line.delete(ticket);
		} else if (ticket.state === 'admitted' && ticket.priority !== sharing) {
			this.#freeSlots++;
		}

		ticket.state = 'left';
		this.#admit();
	}

	pause(): void {
		this.#isPaused = true;
		this.#admit();
	}

	start(): void {
		this.#isPaused = false;
		this.#admit();
	}

	get #hasRoom(): boolean {
		return this.#line.size > 0 && !this.#isPaused && (this.#freeSlots > 0 || this.#line.places[0]!.priority === sharing);
	}

	/** A loop, since a request may be granted at once, and recursing for each of a long line would overflow the stack. */
	#admit(): void {
		const rate = this.#rate;
		if (this.#isAdmitting) {
			return;
		}

		this.#isAdmitting = true;
		while (this.#hasRoom && !rate?.size) {
			if (rate === undefined) {
				this.#admitFirst();
			} else {
				void rate.add(this.#admitFirst.bind(this), requestOptions);
			}
		}

		// Withdraws the request, and stops the rate limit's timer, which would keep the process alive for nothing.
		if (rate?.size && !this.#hasRoom) {
			rate.clear();
		}

		this.#isAdmitting = false;
	}

	#admitFirst(): void {
		const ticket = this.#line.takeFirst();
		ticket.state = 'admitted';
		this.#freeSlots -= ticket.priority === sharing ? 0 : 1;
		if (ticket.wake !== undefined) {
			this.#waking++;
			ticket.wake();
		}

		this.#admit();
	}
}
