import {quote} from '../../common/arguments.js';
import type {Scope} from '../../common/cancellation.js';
import {claimOn} from '../../common/claims.js';
import {logError, logWarning} from '../../common/logger.js';
import type {Owner} from '../../common/owner.js';
import {isThenable, noop} from '../../common/promises.js';
import {type Entrance, type Plan, skippingPlan} from '../../core/plan/plan.js';
import type {Kind, Registration} from '../../core/registry/registration.js';
import type {Report} from '../../core/run/report.js';
import type {Run} from '../../core/run/run.js';
import {walk} from '../../core/run/turn.js';
import type {EventName} from '../../core/types/events.js';
import {QueueFullError} from '../../errors/queue-full-error.js';
import {Gate, sharing} from '../../executor/admission/gate.js';
import {Hold, type Holder} from '../../executor/admission/hold.js';
import {KeyLines, type KeyPlace} from '../../executor/admission/key-lines.js';
import {Loans, Waiter} from '../../executor/admission/loans.js';
import type {LimitOptions} from '../types/options.js';

export const limitKind: Kind = {word: 'limit'};

export const limiterOf = (registration: Registration): Limiter => registration.detail as Limiter;

/** Gives the plan for a run that has had to wait. */
type PlanNow = (event: EventName) => Plan;

/** One run on its way through a limit. */
class Arrival implements Holder {
	readonly run: Run;
	readonly owner: Owner;
	readonly lifetime: Scope;
	hasWaited = false;
	key: KeyPlace | undefined = undefined;
	slot: Hold | undefined = undefined;
	private readonly planNow: PlanNow;

	constructor(run: Run, planNow: PlanNow) {
		this.run = run;
		this.owner = run.owner;
		this.lifetime = run.host.lifetime;
		this.planNow = planNow;
	}

	describe(): string {
		return `event ${quote(this.run.event)}`;
	}

	start(): void {
		// What is registered may have changed meanwhile. Only whoever heard of its start stays, to hear of its end.
		const {run} = this;
		const plan = this.hasWaited && !run.isOver ? this.planNow(run.event) : undefined;
		if (plan !== undefined) {
			const [route, {watcher}] = [plan.skips ? skippingPlan : plan, run.route];
			run.route = route.watcher === watcher ? route : {...route, watcher};
		}

		void (plan?.skips ? run.finish('skipped') : walk(run));
	}

	leave(): void {
		this.slot?.answered();
		this.key?.leave();
	}
}

/** Queues whole runs: first behind earlier runs of their key, then for a slot. Waiting for its key, a run holds no slot. */
export class Limiter {
	readonly description: string;
	readonly #keyOf: LimitOptions['key'];
	readonly #maxQueued: number;
	readonly #slotGrace: number;
	readonly #slots: Gate | undefined;
	/** Without a `concurrency`, nobody waits for those who have a slot. */
	readonly #loans: Loans | undefined;
	readonly #keys: KeyLines;
	#hasWarned = false;

	constructor({concurrency, intervalCap, interval, maxQueued, key, grace}: LimitOptions) {
		const limits = {concurrency, intervalCap, interval, maxQueued};
		this.description = [
			...Object.entries(limits)
				.filter(([, value]) => value !== undefined)
				.map(entry => entry.join(' ')),
			...(key ? ['by key'] : []),
		].join(', ');
		this.#keyOf = key;
		this.#maxQueued = maxQueued ?? Infinity;
		this.#slotGrace = grace ?? Infinity;
		this.#slots = concurrency === undefined && intervalCap === undefined ? undefined : new Gate(limits);
		this.#loans = (concurrency ?? Infinity) === Infinity ? undefined : new Loans();
		this.#keys = new KeyLines(grace);
	}

	/** How many runs wait for their key or a slot. */
	get size(): number {
		return this.#keys.waiting + (this.#slots?.size ?? 0);
	}

	entranceTo(planNow: PlanNow): Entrance {
		return (run: Run, report: Report) => {
			const arrival = new Arrival(run, planNow);
			report.onAnswered = arrival.leave.bind(arrival);
			void (this.#keyOf === undefined ? this.#takeSlot(arrival) : this.#takeKey(arrival));
			arrival.hasWaited = true;
		};
	}

	#takeKey(arrival: Arrival): void {
		const {run, owner} = arrival;
		let key: unknown;
		try {
			key = this.#keyOf!(run.handle.data, run.event);
		} catch (error) {
			run.refuse(error, 'limit');
		}

		if (isThenable(key)) {
			const mistake = `the \`key\` of the limit on ${arrival.describe()} gave a promise, which orders nothing`;
			key.then(noop, (error: unknown) => logError(owner.logger, `${mistake}, and that failed`, error));
			if (!this.#hasWarned) {
				this.#hasWarned = true;
				logWarning(owner.logger, mistake);
			}
		}

		if (run.isOver) {
			return;
		}

		arrival.key = this.#keys.join(key, arrival);
		if (!arrival.key.isWaiting || !this.#refuseIfFull(run)) {
			arrival.key.whenHeld(() => {
				this.#takeSlot(arrival);
			});
		}
	}

	#takeSlot(arrival: Arrival): void {
		const {run} = arrival;
		const slots = this.#slots;
		if (slots === undefined || run.isOver) {
			arrival.start();
			return;
		}

		const ancestor = claimOn(run.owner, slots) as Hold | undefined;
		const leaveAncestor = ancestor?.keepFor(`a child of ${arrival.describe()}`);
		const ticket = slots.join(ancestor === undefined ? 0 : sharing);
		const waiter =
			ticket.state === 'waiting' && ancestor === undefined
				? Waiter.of(run.owner.claims, this.#loans, {gate: slots, ticket})
				: undefined;
		arrival.slot = new Hold(arrival, slots, this.#loans, 'slot', this.#slotGrace, () => {
			slots.leave(ticket);
			waiter?.leave();
			leaveAncestor?.();
		});

		arrival.slot.setAwaited(true);
		if (arrival.hasWaited || ticket.state !== 'waiting' || !this.#refuseIfFull(run)) {
			slots.whenAdmitted(ticket, () => {
				waiter?.stopWaiting();
				arrival.start();
			});
		}
	}

	#refuseIfFull(run: Run): boolean {
		const isFull = this.size > this.#maxQueued;
		if (isFull) {
			run.refuse(
				new QueueFullError(
					`The queue of event ${quote(run.event)} is full: \`maxQueued\` is ${this.#maxQueued}`,
					this.#maxQueued,
				),
				'limit',
			);
		}

		return isFull;
	}
}
