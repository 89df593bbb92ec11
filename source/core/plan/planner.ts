import type {Scope} from '../../common/cancellation.js';
import {isPattern} from '../names.js';
import type {Bucket} from '../registry/bucket.js';
import {NameTable} from '../registry/name-table.js';
import {
	afterKind,
	beforeKind,
	type Callable,
	errorKind,
	handlerKind,
	listenerKind,
	type Registration,
} from '../registry/registration.js';
import type {Registry} from '../registry/registry.js';
import type {Switches} from '../registry/switches.js';
import {listenerSteps} from '../run/listeners.js';
import type {EventName} from '../types/events.js';
import {type Filter, type Plan, type Planning, skippingPlan} from './plan.js';
import {isReasonToRun, Stages} from './stages.js';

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
		} else {
			this.plans.clear();
			this.#patternPlans.clear();
		}
	}

	/** Whether an emit of this name is skipped whoever is registered for it. */
	refuses(event: EventName): boolean {
		return this.#sources.lifetime.aborted || isPattern(event) || this.#sources.switches.isOff(undefined, event);
	}

	planFor(event: EventName): Plan {
		const {registry, switches, extension} = this.#sources;
		if (this.refuses(event)) {
			return skippingPlan;
		}

		if (registry.buckets.get(event) !== undefined) {
			return this.#cached(this.plans, event, event);
		}

		const longest = registry.patternsFor(event).at(-1);
		if (longest === undefined) {
			return skippingPlan;
		}

		return extension?.singlesOut(event) || switches.singlesOut(event)
			? this.compile(event)
			: this.#cached(this.#patternPlans, longest, event);
	}

	compile(event: EventName, filter?: Filter): Plan {
		const {registry, switches, extension} = this.#sources;
		const stages = new Stages(registry, event);
		const enabled = (found: Registration[]): Registration[] =>
			found.filter(registration => !switches.passesOver(registration, event) && (filter?.(registration) ?? true));
		const handlers = enabled(stages.broadestFirst(handlerKind));
		const listeners = enabled(stages.byPriority(listenerKind));
		const {
			beforeListeners = [],
			last = [],
			entrance,
			watcher,
		} = extension?.addTo({event, filter, find: kind => enabled(stages.broadestFirst(kind))}) ?? {};

		const skips = listeners.length + last.length === 0 && !handlers.some(isReasonToRun);
		const steps = skips
			? []
			: (enabled(stages.byPriority(beforeKind)) as Callable[]).concat(
					handlers,
					beforeListeners,
					listenerSteps(listeners),
					last,
				);
		const after = enabled(stages.byPriority(afterKind));
		const isPlain = after.length === 0 && entrance === undefined && watcher === undefined;
		return {
			...skippingPlan,
			skips,
			isPlain,
			shortcut: isPlain && !skips ? extension?.shortcutFor(steps) : undefined,
			steps,
			errorHandlers: enabled(stages.narrowestFirst(errorKind)),
			after,
			watcher,
			entrance,
		};
	}

	#cached<Key>(
		cache: {get(key: Key): Plan | undefined; set(key: Key, plan: Plan): unknown},
		key: Key,
		event: EventName,
	): Plan {
		let plan = cache.get(key);
		if (plan === undefined) {
			plan = this.compile(event);
			cache.set(key, plan);
		}

		return plan;
	}
}
