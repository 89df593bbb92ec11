import PQueue, {type Queue} from 'p-queue';
import {noop, resolved} from '../common/promises.js';
import type {Limits} from './limits.js';
import {type LineOptions, type Place, WaitingLine} from './waiting-line.js';

/** A claim on one slot of a gate, from joining its line until leaving. */
export type Ticket<Holder> = Place & {
	readonly holder: Holder;
	state: 'waiting' | 'admitted' | 'left';
	wake: (() => void) | undefined;
	free: () => void;
};

type Line = Queue<() => Promise<unknown>, LineOptions>;

/** Slots, handed out by p-queue. All queueing and rate limiting goes through here. */
export class Gate<Holder = undefined> {
	readonly #queue: PQueue<Line, LineOptions>;
	readonly #line = new WaitingLine();
	/** Admitted from the line, and about to start. Nobody overtakes them. */
	#waking = 0;
	/** P-queue learns of a freed slot some microtasks later. This count does at once. */
	#admitted = 0;
	readonly #concurrency: number;
	readonly #isRateLimited: boolean;

	constructor({concurrency = Infinity, intervalCap = Infinity, interval = 0}: Limits) {
		const line = this.#line;
		this.#concurrency = concurrency;
		this.#isRateLimited = intervalCap !== Infinity;

		// P-queue builds its storage itself, and again on `clear()`. A constructor that returns ours lets us reach into it.
		const queueClass = function (): WaitingLine {
			return line;
		} as unknown as new () => Line;

		// `strict` makes the window slide. A fixed one lets twice the cap through around its edge.
		this.#queue = new PQueue({concurrency, intervalCap, interval, strict: this.#isRateLimited, queueClass});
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
		return (this.#line.places as Array<Ticket<Holder>>).toSorted((a, b) => a.order - b.order).map(ticket => ticket.holder);
	}

	/** Joins the line, or is admitted at once. Follow with `whenAdmitted`, and in every case with `leave`. */
	join(holder: Holder, priority = 0): Ticket<Holder> {
		const ticket: Ticket<Holder> = {priority, order: 0, index: -1, job: undefined, holder, state: 'waiting', wake: undefined, free: noop};

		void this.#queue.add(() => new Promise<void>(resolve => {
			ticket.state = 'admitted';
			ticket.free = resolve;
			this.#admitted++;
			if (ticket.wake !== undefined) {
				this.#waking++;
				ticket.wake();
			}
		}), {place: ticket, id: ''});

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
				// Stops the rate limit's timer, which would keep the process alive for nothing.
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
}
