import type {Callable, Kind, Registration} from '../registry/registration.js';
import type {Route, Watcher} from '../run/route.js';
import type {Run} from '../run/run.js';
import type {EventName} from '../types/events.js';

/** Stands between an emit and its first step. */
export type Entrance = {
	/**
	Calls `start` when the run may begin, at once or later, or refuses the run. Says what is to be done once the run is answered.
	The run may be aborted meanwhile.
	*/
	admit(run: Run, start: () => void, whenAnswered: (leave: () => void) => void): void;
};

/** What an emit of one name does, for as long as nothing changes. */
export type Plan = Route & {
	readonly skips: boolean;
	/** Without after hooks, a watcher and an entrance, a run is its steps and nothing else. */
	readonly isPlain: boolean;
	readonly isFast: boolean;
	readonly entrance: Entrance | undefined;
};

export const skippingPlan: Plan = {skips: true, isPlain: true, isFast: false, steps: [], errorHandlers: [], after: [], watcher: undefined, entrance: undefined};

/** What is being planned. Unless it is singled out, the plan may serve every name that only the same patterns match. */
export type Draft = {
	readonly event: EventName;
	/** The group that the emit is narrowed to. */
	readonly group: string | undefined;
	/** What is registered and enabled for the event, by priority, and the most specific name last. */
	find(kind: Kind): Registration[];
};

/** What features add to a plan. Their steps have the form of handlers. */
export type Additions = {
	/** Is reached only if the handlers let the event through. */
	readonly beforeListeners?: Callable | undefined;
	/** Follow the listeners, and are a reason to run the event. */
	readonly last?: readonly Callable[] | undefined;
	readonly entrance?: Entrance | undefined;
	readonly watcher?: Watcher | undefined;
};

/** How features take part in planning. */
export type Planning = {
	addTo(draft: Draft): Additions;
	/** Whether an event needs a plan of its own, even if only patterns match it. */
	singlesOut(event: EventName): boolean;
};
