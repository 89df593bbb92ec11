import {quote} from '../../common/arguments.js';
import type {Scope} from '../../common/cancellation.js';
import type {Owner} from '../../common/owner.js';
import {type Plan, skippingPlan} from '../../core/plan/plan.js';
import type {Run} from '../../core/run/run.js';
import {walk} from '../../core/run/turn.js';
import type {EventName} from '../../core/types/events.js';
import {QueueFullError} from '../../errors/queue-full-error.js';
import {Admission, type Applicant} from '../../executor/admission/admission.js';
import type {BusyCount} from '../../executor/admission/held-up.js';
import type {LimitLines} from './limit-lines.js';

/** Gives the plan for a run that has had to wait. */
export type PlanNow = (event: EventName) => Plan;

/** It is `admitted` from when it need wait in no line, and `resting` while its Work is delayed or asleep. */
type LimitStage = 'arriving' | 'awaiting key' | 'awaiting slot' | 'admitted' | 'resting' | 'over';

/** One run on its way through a limit. */
export class LimitedRun implements Applicant {
	readonly owner: Owner;
	readonly lifetime: Scope;
	readonly canHaveChildren = true;
	private stage: LimitStage = 'arriving';
	private readonly run: Run;
	private readonly lines: LimitLines;
	private readonly admission: Admission;
	private readonly planNow: PlanNow;

	constructor(run: Run, lines: LimitLines, planNow: PlanNow) {
		this.run = run;
		this.owner = run.owner;
		this.lifetime = run.host.lifetime;
		this.lines = lines;
		this.admission = new Admission(lines, this);
		this.planNow = planNow;
	}

	get busyCounts(): BusyCount[] {
		return [this.run.host.drainTracker];
	}

	describe(): string {
		return `event ${quote(this.run.event)}`;
	}

	/** @param keyed Wrapped, since `undefined` is a key too. */
	arrive(keyed: {readonly key: unknown} | undefined): void {
		if (keyed === undefined) {
			this.awaitSlot();
		} else {
			this.admission.takeKey(keyed.key, this.awaitSlot.bind(this));
		}

		// It goes on after those who were let in just before it.
		if (this.stage === 'arriving') {
			this.enter('admitted');
		}
	}

	mustWait(what: 'key' | 'slot'): void {
		const {isOverfull, maxQueued} = this.lines;
		if (this.stage === 'arriving' && isOverfull) {
			const message = `The queue of ${this.describe()} is full: \`maxQueued\` is ${maxQueued}`;
			this.run.refuse(new QueueFullError(message, maxQueued), 'limit');
		} else {
			this.enter(what === 'key' ? 'awaiting key' : 'awaiting slot');
		}
	}

	setResting(isResting: boolean): void {
		if (this.stage === 'admitted' || this.stage === 'resting') {
			this.enter(isResting ? 'resting' : 'admitted');
		}
	}

	/** The run has been answered. */
	leave(): void {
		this.enter('over');
		this.admission.leave();
	}

	/** While it waits in a line, that line has `drain()` wait on its behalf, for as long as the line can move. */
	private enter(stage: LimitStage): void {
		const {run, lines, stage: earlier} = this;
		const {drainTracker} = run.host;
		if (stage === earlier) {
			return;
		}

		this.stage = stage;
		if (stage === 'awaiting slot') {
			lines.heldUpForSlot.add(drainTracker);
		} else if (stage === 'resting') {
			lines.countRestingSlot(1);
		}

		const isIdle = stage === 'awaiting key' || stage === 'awaiting slot' || stage === 'resting';
		drainTracker.setResting(run, isIdle && run.caller !== 'waiting');
		this.admission.setResting(isIdle);

		if (earlier === 'awaiting slot') {
			lines.heldUpForSlot.delete(drainTracker);
		} else if (earlier === 'resting') {
			lines.countRestingSlot(-1);
		}
	}

	private awaitSlot(): void {
		if (this.stage === 'awaiting key') {
			this.enter('admitted');
		}

		if (this.run.isOver) {
			this.start();
		} else {
			this.admission.takeSlot(0, this.start.bind(this));
		}
	}

	private start(): void {
		const {run} = this;
		const hasWaited = this.stage !== 'arriving';
		if (this.stage !== 'over') {
			this.enter('admitted');
		}

		// What is registered may have changed meanwhile.
		const plan = hasWaited && !run.isOver ? this.planNow(run.event) : undefined;
		if (plan !== undefined) {
			run.route = plan.skips ? skippingPlan : plan;
		}

		if (plan?.skips) {
			run.finish('skipped');
		} else {
			walk(run);
		}
	}
}
