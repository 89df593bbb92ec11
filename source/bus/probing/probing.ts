import type {Lineage} from '../../common/lineage.js';
import type {BusWatcher} from '../../core/plan/plan.js';
import type {ActivityDescription} from './activity.js';
import type {Observation} from './observation.js';
import type {WorkObservation} from './work-observation.js';

// All that a bus and a queue know of tools. The code in the rest of this folder is loaded only with a tool.

export type {Observation, WorkObservation};

/** The watcher through which the tools of one bus see it. */
export type Probing = BusWatcher & {
	/** Begins something that has steps, as a part of the run that has this lineage. */
	beginWork(description: ActivityDescription, run?: Lineage): WorkObservation;
};

/** By the bus's dispatcher, and only while it has a tool. */
export const probings = new WeakMap<object, Probing>();

/** The runs that tools saw begin. */
export const observedRuns = new WeakMap<Lineage, Observation>();
