import {quote} from '../../common/arguments.js';
import {claimOn} from '../../common/claims.js';
import {noop} from '../../common/promises.js';
import {type Entrance, type Plan, skippingPlan} from '../../core/plan/plan.js';
import type {Kind, Registration} from '../../core/registry/registration.js';
import type {Report} from '../../core/run/report.js';
import type {Run} from '../../core/run/run.js';
import {walk} from '../../core/run/turn.js';
import type {EventName} from '../../core/types/events.js';
import {QueueFullError} from '../../errors/queue-full-error.js';
import {Gate, sharing, type Ticket} from '../../executor/gate.js';
import type {LimitOptions} from '../types/options.js';
import {Hold} from './hold.js';

export const limitKind: Kind = {word: 'limit'};

export const limiterOf = (registration: Registration): Limiter => registration.detail as Limiter;

const defaultGrace = 30_000;

/** Those who have one key or wait for it. The children of its holder have a line of their own. */
class KeyLine {
	readonly gate = new Gate({concurrency: 1});
	/** In this line and in the lines within it. */
	users = 0;
	holder: Hold | undefined;
	/** The holder's place in the line for a slot. */
	slot: Ticket<undefined> | undefined;
	/** Children who wait here while an ancestor has a slot. Whoever is ahead of them shares it, or all might wait for each other. */
	lenders = 0;
}

const childLines = new WeakMap<Hold, KeyLine>();

function lineWithin(hold: Hold): KeyLine {
	const line = childLines.get(hold) ?? new KeyLine();
	childLines.set(hold, line);
	return line;
}

/** Queues whole runs: first behind earlier runs of their key, then for a slot. Waiting for its key, a run holds no slot. */
export class Limiter {
	readonly description: string;
	readonly #keyOf: LimitOptions['key'];
	readonly #maxQueued: number;
	readonly #grace: number | undefined;
	readonly #slots: Gate | undefined;
	readonly #keys = new Map<unknown, KeyLine>();
	/** Runs that wait for their key. */
	#behindKeys = 0;

	constructor({concurrency, intervalCap, interval, maxQueued, key, grace}: LimitOptions) {
		const limits = {concurrency, intervalCap, interval, maxQueued};
		this.description = [...Object.entries(limits).filter(([, value]) => value !== undefined).map(entry => entry.join(' ')), ...(key ? ['by key'] : [])].join(', ');
		this.#keyOf = key;
		this.#maxQueued = maxQueued ?? Infinity;
		this.#grace = grace;
		this.#slots = concurrency === undefined && intervalCap === undefined ? undefined : new Gate(limits);
	}

	/** @param planNow Gives the plan for a run that has had to wait. */
	entranceTo(planNow: (event: EventName) => Plan): Entrance {
		return (run, report) => {
			this.#enter(run, report, planNow);
		};
	}

	#enter(run: Run, report: Report, planNow: (event: EventName) => Plan): void {
		const leavings: Array<() => void> = [];
		let hasWaited = false;
		report.onAnswered = () => {
			for (const leave of leavings.reverse()) {
				leave();
			}
		};

		this.#admit(run, leavings, () => {
			// What is registered may have changed meanwhile. Only whoever heard of its start stays, to hear of its end.
			const plan = hasWaited && !run.isOver ? planNow(run.event) : undefined;
			if (plan !== undefined) {
				run.route = {...(plan.skips ? skippingPlan : plan), watcher: run.route.watcher};
			}

			void (plan?.skips ? run.finish('skipped') : walk(run));
		});

		hasWaited = true;
	}

	#admit(run: Run, leavings: Array<() => void>, start: () => void): void {
		if (this.#keyOf === undefined) {
			this.#takeSlot(run, undefined, true, start, leavings);
			return;
		}

		let key: unknown;
		try {
			key = this.#keyOf(run.handle.data, run.event);
		} catch (error) {
			run.refuse(error, 'limit');
		}

		if (!run.isOver) {
			this.#takeKey(run, key, start, leavings);
		}
	}

	#takeKey(run: Run, key: unknown, start: () => void, leavings: Array<() => void>): void {
		const outermost = this.#keys.get(key) ?? new KeyLine();
		const ancestor = claimOn(run.owner, outermost) as Hold | undefined;
		const line = ancestor ? lineWithin(ancestor) : outermost;
		const leaveAncestor = ancestor?.keepFor(`a child run of event ${quote(run.event)}`);
		const ticket = line.gate.join(undefined);
		this.#keys.set(key, outermost);
		outermost.users++;

		const stopWaiting = ticket.state === 'waiting' ? this.#waitIn(line, run) : noop;
		const leaveLine = (): void => {
			line.holder = line.holder?.isHeld ? line.holder : undefined;
			line.gate.leave(ticket);
			leaveAncestor?.();
			if (--outermost.users === 0) {
				this.#keys.delete(key);
			}
		};

		let hold: Hold | undefined;
		leavings.push(() => {
			void (hold ? hold.answered() : leaveLine());
			stopWaiting();
		});

		if (this.#refuseIfFull(run, ticket)) {
			return;
		}

		let isArriving = true;
		line.gate.whenAdmitted(ticket, () => {
			if (!run.isOver) {
				hold = line.holder = new Hold(run, outermost, 'key', this.#grace ?? defaultGrace, leaveLine);
				stopWaiting();
				hold.setAwaited(line.gate.size > 0);
				this.#takeSlot(run, line, isArriving, start, leavings);
			}
		});
		isArriving = false;
	}

	/** Returns the function that ends the waiting. */
	#waitIn(line: KeyLine, run: Run): () => void {
		const lends = this.#slots !== undefined && claimOn(run.owner, this.#slots) ? 1 : 0;
		let isWaiting = true;
		this.#behindKeys++;
		line.lenders += lends;
		line.holder?.setAwaited(true);
		if (lends === 1 && line.slot !== undefined) {
			this.#slots!.share(line.slot);
		}

		return () => {
			if (isWaiting) {
				isWaiting = false;
				this.#behindKeys--;
				line.lenders -= lends;
				line.holder?.setAwaited(line.gate.size > 0);
			}
		};
	}

	#takeSlot(run: Run, line: KeyLine | undefined, isArriving: boolean, start: () => void, leavings: Array<() => void>): void {
		const slots = this.#slots;
		if (slots === undefined) {
			start();
			return;
		}

		const ancestor = claimOn(run.owner, slots) as Hold | undefined;
		const leaveAncestor = ancestor?.keepFor(`a child run of event ${quote(run.event)}`);
		const ticket = slots.join(undefined, ancestor !== undefined || line?.lenders ? sharing : 0);
		const hold = new Hold(run, slots, 'slot', this.#grace ?? Infinity, () => {
			slots.leave(ticket);
			leaveAncestor?.();
		});

		hold.setAwaited(true);
		leavings.push(hold.answered.bind(hold));
		if (line !== undefined) {
			line.slot = ticket;
		}

		if (!isArriving || !this.#refuseIfFull(run, ticket)) {
			slots.whenAdmitted(ticket, start);
		}
	}

	#refuseIfFull(run: Run, ticket: Ticket<undefined>): boolean {
		const isFull = ticket.state === 'waiting' && this.#behindKeys + (this.#slots?.size ?? 0) > this.#maxQueued;
		if (isFull) {
			run.refuse(new QueueFullError(`The queue of event ${quote(run.event)} is full: \`maxQueued\` is ${this.#maxQueued}`, this.#maxQueued), 'limit');
		}

		return isFull;
	}
}
