import {checkOptions, quote} from '../common/arguments.js';
import type {Scope} from '../common/cancellation.js';
import {Lineage} from '../common/lineage.js';
import type {Logger} from '../common/logger.js';
import type {Owner} from '../common/owner.js';
import {runRules} from '../common/run-options.js';
import {type Address, Addressing, type Naming} from './addressing.js';
import {type Answer, type Plan, skippingPlan} from './plan/plan.js';
import type {Planner} from './plan/planner.js';
import {DrainTracker} from './run/drain-tracker.js';
import {recover} from './run/recovery.js';
import {Caller, Report} from './run/report.js';
import {type HabitWarnings, type Host, Run} from './run/run.js';
import {stack} from './run/stack.js';
import {walk} from './run/turn.js';
import type {EventName} from './types/events.js';
import type {EmitOptions} from './types/options.js';

/** What few emits have. */
export type EmitExtras = {
	readonly options?: EmitOptions | undefined;
	readonly lineage?: Lineage | undefined;
	/** What it is aborted with. */
	readonly parent?: Owner | undefined;
	/** Is shown the run before anybody else. */
	readonly prepare?: (run: Run) => void;
};

/** How features take part in emits. */
export type EmitExtension = {
	/** How the names of child runs are read. */
	readonly fullNames: Naming;
	/** The plan for a name that was split into an event and a group. */
	planWithin(address: Address): Plan;
	/** Is shown an emit's options, and may give others for the run to go on with. */
	emitted(event: EventName, options: object | undefined): object | undefined;
	skipped(run: Run, plan: Plan): void;
};

/** What the dispatcher needs of its bus. */
export type DispatcherHost = {
	readonly logger: Logger;
	readonly lifetime: Scope;
	readonly maxDepth: number;
	readonly planner: Planner;
	readonly extension: (HabitWarnings & Naming & EmitExtension) | undefined;
};

/** Turns emits into runs, and takes each as far as it goes synchronously. */
export class Dispatcher implements Host {
	readonly logger: Logger;
	readonly lifetime: Scope;
	readonly drainTracker = new DrainTracker();
	readonly maxDepth: number;
	readonly recover = recover;
	/** Emits of this bus that are on the call stack. */
	depth = 0;
	private readonly bus: DispatcherHost;

	constructor(bus: DispatcherHost) {
		this.logger = bus.logger;
		this.lifetime = bus.lifetime;
		this.maxDepth = bus.maxDepth;
		this.bus = bus;
	}

	get extension(): DispatcherHost['extension'] {
		return this.bus.extension;
	}

	/**
	Emits a name as the user wrote it, and returns what the caller wants back. A wrong argument throws, or rejects if that
	is a promise.
	*/
	emit(names: Addressing, name: unknown, data: unknown, answer: Answer, extras?: EmitExtras): unknown {
		// A name that has a plan has been checked before.
		const plan =
			extras === undefined && names.isLiteral && (typeof name === 'string' || typeof name === 'symbol')
				? this.bus.planner.plans.get(name)
				: undefined;
		if (plan === undefined) {
			return this.#resolve(names, name, data, answer, extras);
		}

		return (
			plan.shortcut?.(plan, name as EventName, data, answer) ?? this.dispatch(plan, name as EventName, data, answer)
		);
	}

	emitChild(lineage: Lineage, name: unknown, data: unknown, parent?: Owner, options?: unknown): unknown {
		return this.emit(new Addressing(this.extension?.fullNames), name, data, parent ? 'result' : 'none', {
			lineage,
			parent,
			options: options as EmitOptions,
		});
	}

	/** Makes a run that follows a plan. */
	dispatch(plan: Plan, event: EventName, data: unknown, answer: Answer, extras?: EmitExtras): unknown {
		const run = new Run(this, plan, event, data, answer !== 'none', extras?.options, extras?.lineage);
		const caller = answer === 'none' ? undefined : new Caller();
		run.recipient = plan.isPlain && answer !== 'outcome' ? caller : new Report(caller, answer === 'outcome');
		extras?.prepare?.(run);
		if (plan.skips) {
			run.route = skippingPlan;
			run.finish('skipped');
			this.extension?.skipped(run, plan);
		} else {
			const {depth} = this;
			const {emits} = stack;
			this.depth = depth + 1;
			stack.emits = emits + 1;
			try {
				this.#start(run, plan, depth + 1 + stack.carriedEmits, extras);
			} finally {
				this.depth = depth;
				stack.emits = emits;
			}

			run.outliveEmit();
		}

		return caller?.promise ?? !plan.skips;
	}

	#resolve(names: Addressing, name: unknown, data: unknown, answer: Answer, extras: EmitExtras | undefined): unknown {
		let address: Address;
		try {
			const options = extras?.options;
			checkOptions(options, runRules);
			if (options?.state !== undefined) {
				const lineage = extras!.lineage ?? new Lineage();
				lineage.state = {...lineage.state, ...options.state};
				extras = {...extras, lineage};
			}

			address = names.resolve(name);
			const replaced = this.extension?.emitted(address.event, options);
			if (replaced !== undefined) {
				extras = {...extras, options: replaced};
			}
		} catch (error) {
			if (answer === 'none') {
				throw error;
			}

			return Promise.reject(error);
		}

		const plan =
			address.groups === names.groups ? this.bus.planner.planFor(address.event) : this.extension!.planWithin(address);
		return this.dispatch(plan, address.event, data, answer, extras);
	}

	#start(run: Run, plan: Plan, depth: number, extras: EmitExtras | undefined): void {
		const {maxDepth} = this;

		// After hooks and watchers that emit again would never let the recursion end, so only the first run that is too
		// deep has them.
		if (depth > maxDepth + 1) {
			run.route = skippingPlan;
		} else {
			run.watcher = plan.watcher?.started(run);
		}

		if (depth > maxDepth) {
			run.refuse(
				new RangeError(
					`Event ${quote(run.event)} was emitted ${depth} emits deep, past the \`maxDepth\` of ${maxDepth}. `
						+ 'Does a handler emit its own event?',
				),
				'maxDepth',
			);
		} else if (extras !== undefined) {
			run.follow(extras.parent);
		}

		if (plan.entrance === undefined || run.isOver) {
			walk(run);
		} else {
			plan.entrance(run, run.recipient as Report);
		}
	}
}
