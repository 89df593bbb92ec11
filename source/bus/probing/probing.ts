import type {Lineage} from '../../common/lineage.js';
import type {Plan} from '../../core/plan/plan.js';
import type {Watcher} from '../../core/run/route.js';
import type {Run} from '../../core/run/run.js';
import type {StepWatcher} from '../../executor/running/step-watcher.js';
import type {Carrier, Description, Ending} from './activity.js';

// All that a bus and a queue know of tools. The rest of this folder is loaded only with a tool.

/** An activity that has begun, as all attached tools follow it. */
export type Observed = {
	readonly runId: string;
	/** Begins a part of it. */
	begin(description: Description): Observed;
	/** Calls `action` as a part of it. */
	within<Result>(action: () => Result): Result;
	/** What a job has to take along to be seen as following from it, if anything. */
	carrier(): Carrier | undefined;
	/** Only the first call counts. */
	end(ending: Ending): void;
};

/** A submission or a job, whose parts are its attempts and undos. */
export type ObservedWork = Observed & StepWatcher;

/** The tools of one bus. */
export type Probing = {
	/** The watcher for plans, which also tells `other`. */
	watcherWith(other: Watcher | undefined): Watcher;
	/** For a run that changes its plan after it has started. */
	probed(plan: Plan): Plan;
	skipped(run: Run): void;
	/** Begins something that has steps, as a part of the run that has this lineage. */
	beginWork(description: Description, run?: Lineage): ObservedWork;
};

/** By the bus's dispatcher, and only while it has a tool. */
export const probings = new WeakMap<object, Probing>();

/** The runs that tools saw begin. */
export const observedRuns = new WeakMap<Lineage, Observed>();
