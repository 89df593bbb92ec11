import {traceBus} from '../../common/trace.js';
import type {Callable, Registration} from '../registry/registration.js';
import type {Limiter} from '../run/limiter.js';
import {listenerSteps} from '../run/listeners.js';
import {suitsSprint} from '../run/sprint.js';
import {isAudience, type Stages} from './stages.js';

/** What a run does. It is never changed, which is why a handler added during a run does not join it. */
export type Plan = {
	readonly skips: boolean;
	/** Without after hooks, a limit and a trace, a run is its steps and nothing else. */
	readonly isPlain: boolean;
	/** Asked once for each plan, since asking `debug` costs as much as calling a handler. */
	readonly isTraced: boolean;
	readonly sprints: boolean;
	/** Before hooks, handlers, batches of listeners and Work, all in the form of handlers. */
	readonly steps: readonly Callable[];
	/** The listeners, if one batch of them is the only step. */
	readonly onlyListeners: readonly Callable[] | undefined;
	readonly errorHandlers: readonly Registration[];
	readonly after: readonly Registration[];
	readonly limiter: Limiter | undefined;
};

export const skippingPlan: Plan = {skips: true, isPlain: true, isTraced: false, sprints: false, steps: [], onlyListeners: undefined, errorHandlers: [], after: [], limiter: undefined};

/** @param retainer A step that notes the data once the handlers have let it through. */
export function compilePlan(stages: Stages, isActive: (registration: Registration) => boolean, retainer?: Callable): Plan {
	const handlers = stages.any.concat(stages.pattern, stages.handlers).filter(isActive);
	const listeners = stages.listeners.filter(isActive);
	const work = stages.work.filter(isActive);
	const hasAudience = listeners.length > 0 || work.length > 0 || handlers.some(isAudience);
	const steps = hasAudience ? (stages.before.filter(isActive) as Callable[]).concat(handlers, retainer ?? [], listenerSteps(listeners), work) : [];
	const after = stages.after.filter(isActive);
	const limiter = stages.limit.find(isActive)?.limiter;

	return {
		skips: !hasAudience,
		isPlain: after.length === 0 && limiter === undefined && !traceBus.enabled,
		isTraced: traceBus.enabled,
		sprints: hasAudience && suitsSprint(steps),
		steps,
		onlyListeners: steps.length === 1 && listeners.length > 0 ? listeners : undefined,
		errorHandlers: stages.error.filter(isActive),
		after,
		limiter,
	};
}
