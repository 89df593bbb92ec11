import PQueue from 'p-queue';
import {type AsyncContext, captureContext} from '../../common/async-context.js';
import {resolved} from '../../common/promises.js';
import {hasRequests, inThisRequest, keepRequestAlive} from '../../common/requests.js';
import type {Limits} from './limits.js';
import {type Place, WaitingLine} from './waiting-line.js';

/** A claim on one slot of a gate, from joining its line until leaving. */
export class Ticket implements Place<Ticket> {
	priority: number;
	/** The most that may be admitted while it is, itself included. */
	readonly limit: number;
	order = 0;
	index = -1;
	older: Ticket | undefined = undefined;
	newer: Ticket | undefined = undefined;
	state: 'waiting' | 'admitted' | 'left' = 'waiting';
	start: (() => void) | undefined = undefined;
	context: AsyncContext | undefined = undefined;

	constructor(priority: number, limit: number) {
		this.priority = priority;
		this.limit = limit;
	}
}

/**
The priority of those who share a slot that is taken already. They go first, and only the rate limit or a pause holds
them up.
*/
export const sharing = Infinity;

/** With an id, p-queue generates none. */
const requestOptions = {id: 'start'};

/**
All queueing and rate limiting goes through here. P-queue keeps the rate, with one request at a time on behalf of
whoever is first in line. Slots are counted here, since p-queue learns of a freed one only some microtasks later.
*/
export class Gate {
	readonly #line = new WaitingLine<Ticket>();
	readonly #rate: PQueue | undefined;
	readonly #concurrency: number;
	#taken = 0;
	/** How many of those who are admitted have each `limit`. */
	#limits: Map<number, number> | undefined;
	/** Admitted from the line, and about to start. Nobody overtakes them. */
	#waking: Ticket[] = [];
	#isPaused = false;
	#isAdmitting = false;

	constructor({concurrency = Infinity, intervalCap = Infinity, interval = 0}: Limits) {
		this.#concurrency = concurrency;

		// `strict` makes the window slide. A fixed one lets twice the cap through around its edge.
		this.#rate = intervalCap === Infinity ? undefined : new PQueue({intervalCap, interval, strict: true});
	}

	get size(): number {
		return this.#line.size;
	}

	/** How many slots are taken. */
	get taken(): number {
		return this.#taken;
	}

	/** Joins the line, or is admitted at once. Follow with `whenAdmitted`, and in every case with `leave`. */
	join(priority = 0, limit = Infinity): Ticket {
		const ticket = new Ticket(priority, limit);
		this.#line.add(ticket);
		this.#admit();
		return ticket;
	}

	/** Lets somebody who is waiting share a slot that is taken already. */
	share(ticket: Ticket): void {
		if (ticket.state === 'waiting' && ticket.priority !== sharing) {
			this.#line.delete(ticket);
			ticket.priority = sharing;
			this.#line.add(ticket);
			this.#admit();
		}
	}

	/**
	Calls `start` when the ticket has its slot: synchronously if it has already, and otherwise in a microtask, in the
	caller's AsyncLocalStorage context.
	*/
	whenAdmitted(ticket: Ticket, start: () => void): void {
		if (ticket.state === 'admitted' && this.#waking.length === 0) {
			start();
			return;
		}

		ticket.start = hasRequests ? this.#waitInThisRequest(ticket, start) : start;
		ticket.context = captureContext();
		if (ticket.state === 'admitted') {
			this.#wake(ticket);
		}
	}

	leave(ticket: Ticket): void {
		if (ticket.state === 'waiting') {
			this.#line.delete(ticket);
		} else if (ticket.state === 'admitted') {
			this.#count(ticket, -1);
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
		return this.#line.size > 0 && !this.#isPaused && this.#fits(this.#line.first!);
	}

	#fits({priority, limit}: Ticket): boolean {
		const taken = this.#taken;
		if (taken >= this.#concurrency || taken >= limit) {
			return priority === sharing;
		}

		return !this.#limits?.size || taken < Math.min(...this.#limits.keys());
	}

	#count({priority, limit}: Ticket, change: 1 | -1): void {
		if (priority !== sharing) {
			this.#taken += change;
		}

		if (limit !== Infinity) {
			const limits = (this.#limits ??= new Map<number, number>());
			const count = (limits.get(limit) ?? 0) + change;
			if (count === 0) {
				limits.delete(limit);
			} else {
				limits.set(limit, count);
			}
		}
	}

	/** Whoever frees a slot, or has set the rate limit's timer, may be in a request that is about to end. */
	#waitInThisRequest(ticket: Ticket, start: () => void): () => void {
		keepRequestAlive(
			() => ticket.state === 'waiting',
			() => {
				// Starting again has p-queue look at the time.
				this.#rate?.pause();
				this.#rate?.start();
			},
		);

		return inThisRequest(() => {
			if (ticket.state === 'admitted') {
				start();
			}
		});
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
		const ticket = this.#line.first!;
		this.#line.delete(ticket);
		ticket.state = 'admitted';
		this.#count(ticket, 1);
		if (ticket.start !== undefined) {
			this.#wake(ticket);
		}

		this.#admit();
	}

	#wake(ticket: Ticket): void {
		if (this.#waking.push(ticket) === 1) {
			void resolved.then(this.#startWoken);
		}
	}

	/**
	Those who are woken meanwhile get a microtask of their own, so that what the earlier ones have started goes on first.
	*/
	readonly #startWoken = (): void => {
		const {length} = this.#waking;
		for (let index = 0; index < length; index++) {
			const {state, start, context} = this.#waking[index]!;
			if (state === 'admitted') {
				context!.runInAsyncScope(start!);
			}
		}

		this.#waking = this.#waking.slice(length);
		if (this.#waking.length > 0) {
			void resolved.then(this.#startWoken);
		}
	};
}
