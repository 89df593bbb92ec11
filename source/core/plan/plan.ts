import type {Callable, Kind, Registration} from '../registry/registration.js';
import type {Report} from '../run/report.js';
import type {Route} from '../run/route.js';
import type {Run} from '../run/run.js';
import type {RunWatcher} from '../run/watcher.js';
import type {EventName} from '../types/events.js';

/**
What the caller wants back: whether there was a run (`emit`), its result (`emitAsync`) or its outcome (`emitSettled`).
*/
export type Answer = 'none' | 'result' | 'outcome';

/**
Stands between an emit and its first step. It walks the run, at once or later, or refuses it. The run may be aborted
meanwhile.
*/
export type Entrance = (run: Run, report: Report) => void;

/**
A quicker way to do just what the dispatcher would. Gives what the caller wants back, or nothing to leave the emit to
the dispatcher.
*/
export type Shortcut = (route: Route, event: EventName, data: unknown, answer: Answer) => unknown;

/** Hears of the runs of a bus. */
export type BusWatcher = {
	started(run: Run): RunWatcher;
	/** A run that is skipped never starts. */
	skipped(run: Run): void;
};

/** What an emit of one name does, for as long as nothing changes. */
export type Plan = Route & {
	readonly skips: boolean;
	/** Without after hooks, a watcher and an entrance, a run is its steps and nothing else. */
	readonly isPlain: boolean;
	readonly shortcut: Shortcut | undefined;
	readonly entrance: Entrance | undefined;
	readonly watcher: BusWatcher | undefined;
};

export const skippingPlan: Plan = {
	skips: true,
	isPlain: true,
	shortcut: undefined,
	steps: [],
	errorHandlers: [],
	after: [],
	watcher: undefined,
	entrance: undefined,
};

/** Leaves registrations out of one emit's plan. */
export type Filter = (registration: Registration) => boolean;

/** What is being planned. Unless it is singled out, the plan may serve every name that only the same patterns match. */
export type Draft = {
	readonly event: EventName;
	readonly filter: Filter | undefined;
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
	readonly watcher?: BusWatcher | undefined;
};

/** How features take part in planning. */
export type Planning = {
	addTo(draft: Draft): Additions;
	/** Asked of every plain plan. */
	shortcutFor(steps: readonly Callable[]): Shortcut | undefined;
	/** Whether an event needs a plan of its own, even if only patterns match it. */
	singlesOut(event: EventName): boolean;
};
