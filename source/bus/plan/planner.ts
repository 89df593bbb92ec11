import type {Core} from '../core.js';
import {isPattern} from '../names.js';
import type {Bucket} from '../registry/bucket.js';
import {NameTable} from '../registry/name-table.js';
import type {EventName} from '../types/events.js';
import {compilePlan, type Plan, skippingPlan} from './plan.js';
import {collectStages} from './stages.js';

/** Works out an event's plan when it is first needed after a change, and keeps it until the next. */
export class Planner {
	/** Only names with registrations of their own, so that emitting ever new names stores nothing. */
	readonly plans = new NameTable<Plan>();
	/** Other names share the plan of the longest pattern that they match. */
	readonly #patternPlans = new Map<Bucket, Plan>();
	readonly #core: Core;

	constructor(core: Core) {
		this.#core = core;
	}

	/** Forgets the plans that a change under this name affects, or all of them. */
	invalidate(event?: EventName): void {
		if (event !== undefined && !isPattern(event)) {
			this.plans.delete(event);
		} else if (this.plans.size + this.#patternPlans.size > 0) {
			this.plans.clear();
			this.#patternPlans.clear();
		}
	}

	planFor(event: EventName, group?: string): Plan {
		const {registry, switches, retained} = this.#core;
		if (this.#core.refuses(event)) {
			return skippingPlan;
		}

		if (group !== undefined) {
			return this.#compile(event, group);
		}

		if (registry.buckets.get(event) !== undefined) {
			return this.#cached(this.plans, event, event);
		}

		const longest = registry.patternsFor(event).at(-1);
		if (longest === undefined) {
			return skippingPlan;
		}

		return retained.keeps(event) || switches.singlesOut(event) ? this.#compile(event) : this.#cached(this.#patternPlans, longest, event);
	}

	errorHandlersFor(event: EventName): Plan['errorHandlers'] {
		return (this.plans.get(event) ?? this.#compile(event)).errorHandlers;
	}

	#cached<Key>(cache: {get(key: Key): Plan | undefined; set(key: Key, plan: Plan): unknown}, key: Key, event: EventName): Plan {
		let plan = cache.get(key);
		if (plan === undefined) {
			plan = this.#compile(event);
			cache.set(key, plan);
		}

		return plan;
	}

	#compile(event: EventName, group?: string): Plan {
		const {registry, switches, retained} = this.#core;
		return compilePlan(collectStages(registry, event, group), registration => !switches.passesOver(registration, event), retained.stepFor(event));
	}
}
