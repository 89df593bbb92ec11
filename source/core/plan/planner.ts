import type {Scope} from '../../common/cancellation.js';
import {isPattern} from '../names.js';
import type {Bucket} from '../registry/bucket.js';
import {NameTable} from '../registry/name-table.js';
import {afterKind, beforeKind, type Callable, errorKind, handlerKind, listenerKind, type Registration} from '../registry/registration.js';
import type {Registry} from '../registry/registry.js';
import type {Switches} from '../registry/switches.js';
import {suitsFastPath} from '../run/fast-path.js';
import {listenerSteps} from '../run/listeners.js';
import type {EventName} from '../types/events.js';
import {type Plan, type Planning, skippingPlan} from './plan.js';
import {isAudience, Stages} from './stages.js';

/** What plans are made from. */
export type PlanSources = {
	readonly registry: Registry;
	readonly switches: Switches;
	readonly lifetime: Scope;
	readonly extension: Planning | undefined;
};

/** Works out an event's plan when it is first needed after a change, and keeps it until the next. */
export class Planner {
	/** Only names with registrations of their own, so that emitting ever new names stores nothing. */
	readonly plans = new NameTable<Plan>();
	/** Other names share the plan of the longest pattern that they match. */
	readonly #patternPlans = new Map<Bucket, Plan>();
	readonly #sources: PlanSources;

	constructor(sources: PlanSources) {
		this.#sources = sources;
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

	/** Whether an emit of this name is skipped whoever is registered for it. */
	refuses(event: EventName): boolean {
		return this.#sources.lifetime.aborted || isPattern(event) || this.#sources.switches.isOff(undefined, event);
	}

	knows(event: EventName): boolean {
		return this.#sources.registry.buckets.get(event) !== undefined;
	}

	planFor(event: EventName, group?: string): Plan {
		const {registry, switches, extension} = this.#sources;
		if (this.refuses(event)) {
			return skippingPlan;
		}

		if (group !== undefined) {
			return this.compile(event, group);
		}

		if (this.knows(event)) {
			return this.#cached(this.plans, event, event);
		}

		const longest = registry.patternsFor(event).at(-1);
		if (longest === undefined) {
			return skippingPlan;
		}

		return extension?.singlesOut(event) || switches.singlesOut(event) ? this.compile(event) : this.#cached(this.#patternPlans, longest, event);
	}

	compile(event: EventName, group?: string): Plan {
		const {registry, switches, extension} = this.#sources;
		const stages = new Stages(registry, event, group);
		const enabled = (found: Registration[]): Registration[] => found.length === 0 ? found : found.filter(registration => !switches.passesOver(registration, event));
		const handlers = enabled(stages.broadestFirst(handlerKind));
		const listeners = enabled(stages.byPriority(listenerKind));
		const {beforeListeners = [], last = [], entrance, watcher} = extension?.addTo({event, group, find: kind => enabled(stages.broadestFirst(kind))}) ?? {};

		const skips = listeners.length + last.length === 0 && !handlers.some(isAudience);
		const steps = skips ? [] : (enabled(stages.byPriority(beforeKind)) as Callable[]).concat(handlers, beforeListeners, listenerSteps(listeners), last);
		const after = enabled(stages.byPriority(afterKind));
		const isPlain = after.length === 0 && entrance === undefined && watcher === undefined;
		return {skips, isPlain, isFast: !skips && isPlain && suitsFastPath(steps), steps, errorHandlers: enabled(stages.narrowestFirst(errorKind)), after, watcher, entrance};
	}

	#cached<Key>(cache: {get(key: Key): Plan | undefined; set(key: Key, plan: Plan): unknown}, key: Key, event: EventName): Plan {
		let plan = cache.get(key);
		if (plan === undefined) {
			plan = this.compile(event);
			cache.set(key, plan);
		}

		return plan;
	}
}
