import {checkOptions, quote} from '../common/arguments.js';
import type {Scope} from '../common/cancellation.js';
import {Lineage} from '../common/lineage.js';
import type {Logger} from '../common/logger.js';
import type {Owner} from '../common/owner.js';
import {runRules} from '../common/run-options.js';
import {Addressing, type Naming} from './addressing.js';
import {type Plan, skippingPlan} from './plan/plan.js';
import type {Planner} from './plan/planner.js';
import {Activity} from './run/activity.js';
import {FastPath, hasRoomForFastPath} from './run/fast-path.js';
import {Caller, outcomeOf, Report} from './run/report.js';
import {type Host, Run} from './run/run.js';
import {stack} from './run/stack.js';
import {advance} from './run/turn.js';
import type {EventName} from './types/events.js';
import type {EmitOptions} from './types/options.js';

/** What the caller wants back: whether there was a run (`emit`), its result (`emitAsync`) or its outcome (`emitSettled`). */
export type Answer = 'none' | 'result' | 'outcome';

/** One emit, with its name resolved. */
export type Emit = {
	readonly event: EventName;
	readonly data: unknown;
	readonly answer: Answer;
	/** The group that it is narrowed to. */
	readonly group?: string | undefined;
	readonly options?: EmitOptions | undefined;
	readonly lineage?: Lineage | undefined;
	/** What it is aborted with. */
	readonly parent?: Owner | undefined;
	/** Is shown the run before anybody else. */
	readonly prepare?: (run: Run) => void;
};

/** What the dispatcher needs of its bus. */
export type DispatcherHost = {
	readonly logger: Logger;
	readonly lifetime: Scope;
	readonly maxDepth: number;
	readonly naming: Naming;
	readonly planner: Planner;
	readonly extension: {skipped(run: Run, group: string | undefined): void} | undefined;
};

function walk(run: Run): void {
	if (advance(run, 0, undefined) === undefined) {
		run.finish();
	}
}

/** Turns emits into runs, and takes each as far as it goes synchronously. */
export class Dispatcher implements Host {
	readonly logger: Logger;
	readonly lifetime: Scope;
	readonly activity = new Activity();
	private readonly bus: DispatcherHost;
	private readonly planner: Planner;
	private readonly maxDepth: number;
	/** Emits of this bus that are on the call stack. */
	private depth = 0;

	constructor(bus: DispatcherHost) {
		this.logger = bus.logger;
		this.lifetime = bus.lifetime;
		this.bus = bus;
		this.planner = bus.planner;
		this.maxDepth = bus.maxDepth;
	}

	emit(names: Addressing, name: EventName, data: unknown): boolean {
		const plan = this.knownPlan(names, name);
		if (plan === undefined) {
			return this.dispatch(resolve(names, name, data, 'none')) as boolean;
		}

		void this.startPlain(plan, name, data, false);
		return true;
	}

	emitAsync(names: Addressing, name: EventName, data: unknown, options: EmitOptions | undefined): Promise<unknown> {
		const plan = options === undefined ? this.knownPlan(names, name) : undefined;
		return plan === undefined ? this.emitAndWait(names, name, data, 'result', options) : this.startPlain(plan, name, data, true)!;
	}

	emitAndWait(names: Addressing, name: unknown, data: unknown, answer: Answer, options: EmitOptions | undefined, lineage?: Lineage, parent?: Owner): Promise<unknown> {
		let emit: Emit;
		try {
			if (options !== undefined) {
				checkOptions(options, runRules);
			}

			if (options?.state !== undefined) {
				Object.assign((lineage ??= new Lineage()).state, options.state);
			}

			emit = resolve(names, name, data, answer, options, lineage, parent);
		} catch (error) {
			return Promise.reject(error);
		}

		return this.dispatch(emit) as Promise<unknown>;
	}

	emitChild(lineage: Lineage, name: unknown, data: unknown): boolean {
		return this.dispatch(resolve(this.fullNames(name), name, data, 'none', undefined, lineage)) as boolean;
	}

	awaitChild(lineage: Lineage, parent: Owner, name: unknown, data: unknown, options: unknown): Promise<unknown> {
		return this.emitAndWait(this.fullNames(name), name, data, 'result', options as EmitOptions, lineage, parent);
	}

	/** The way of every emit but those of `startPlain`. Returns what the caller wants back. */
	dispatch(emit: Emit, plan = this.planner.planFor(emit.event, emit.group)): boolean | Promise<unknown> {
		const {answer} = emit;
		const run = new Run(this, plan, emit.event, emit.data, answer !== 'none', emit.options, emit.lineage);
		emit.prepare?.(run);
		if (plan.skips) {
			run.finish('skipped');
			this.bus.extension?.skipped(run, emit.group);
			return answer !== 'none' && Promise.resolve(answer === 'outcome' ? outcomeOf(run) : undefined);
		}

		const caller = answer === 'none' ? undefined : new Caller();
		const report = plan.isPlain && answer !== 'outcome' ? undefined : new Report(caller, answer === 'outcome');
		run.audience = report ?? caller;
		if (!plan.isPlain) {
			report!.keepContext();
		}

		const {depth} = this;
		const {emits} = stack;
		this.depth = depth + 1;
		stack.emits = emits + 1;
		try {
			this.start(run, plan, emit, report, depth + 1 + stack.carriedEmits);
		} finally {
			this.depth = depth;
			stack.emits = emits;
		}

		this.keep(run);
		return caller?.promise ?? true;
	}

	/** A name that has a plan has been checked before. */
	private knownPlan(names: Addressing, name: EventName): Plan | undefined {
		const plan = names.isLiteral && (typeof name === 'string' || typeof name === 'symbol') ? this.planner.plans.get(name) : undefined;
		return plan !== undefined && plan.isPlain && !plan.skips && this.depth + stack.carriedEmits < this.maxDepth ? plan : undefined;
	}

	/** A child's name is a full name, so one that is registered is not split at `groupSeparator`. */
	private fullNames(name: unknown): Addressing {
		const {naming} = this.bus;
		return new Addressing(typeof name === 'string' && this.planner.knows(name) ? {...naming, groupSeparator: undefined} : naming);
	}

	/** Starts a run that is its steps and nothing else. Returns the promise for its result, if that is wanted. */
	private startPlain(plan: Plan, event: EventName, data: unknown, isAwaited: boolean): Promise<unknown> | undefined {
		const {depth} = this;
		const {emits} = stack;
		let run: Run | undefined;
		this.depth = depth + 1;
		stack.emits = emits + 1;
		try {
			if (plan.isFast && hasRoomForFastPath()) {
				const fast = new FastPath(this, plan, event, data, isAwaited);
				run = fast.walk();
				if (run === undefined) {
					return isAwaited ? Promise.resolve(fast.handle.result) : undefined;
				}
			} else {
				run = new Run(this, plan, event, data, isAwaited);
				walk(run);
			}
		} finally {
			this.depth = depth;
			stack.emits = emits;
		}

		const caller = isAwaited ? new Caller() : undefined;
		if (run.isOver) {
			caller?.tell(run);
		} else {
			run.audience = caller;
			this.keep(run);
		}

		return caller?.promise;
	}

	private start(run: Run, plan: Plan, emit: Emit, report: Report | undefined, depth: number): void {
		const {event, options, parent} = emit;

		// After hooks and watchers that emit again would never let the recursion end, so only the first run that is too deep has them.
		if (depth > this.maxDepth + 1) {
			run.route = skippingPlan;
		}

		run.route.watcher?.started(event, emit.data);
		if (depth > this.maxDepth) {
			run.refuse(new RangeError(`Event ${quote(event)} was emitted ${depth} emits deep, past the \`maxDepth\` of ${this.maxDepth}. Does a handler emit its own event?`), 'maxDepth');
			return;
		}

		if (parent !== undefined) {
			run.belongTo(parent);
		}

		if (options !== undefined) {
			run.owner.watch({signal: options.signal, timeout: options.timeout, subject: () => `Event ${quote(event)}`, running: () => run.running}, run.abort.bind(run));
		}

		if (plan.entrance === undefined || run.isOver) {
			walk(run);
		} else {
			this.enter(run, plan, emit, report!);
		}
	}

	private enter(run: Run, {entrance, watcher}: Plan, {event, group}: Emit, report: Report): void {
		let hasWaited = false;
		entrance!.admit(run, () => {
			// What is registered may have changed meanwhile. Only whoever heard of its start stays, to hear of its end.
			const plan = hasWaited && !run.isOver ? this.planner.planFor(event, group) : undefined;
			run.route = plan ? {...plan, watcher} : run.route;
			if (plan?.skips) {
				run.finish('skipped');
			} else {
				walk(run);
			}
		}, leave => {
			report.onAnswered = leave;
		});

		hasWaited = true;
	}

	/** Follows a run that outlives its emit. */
	private keep(run: Run): void {
		if (!run.isOver) {
			this.activity.add(run);
			if (this.lifetime.aborted) {
				run.abort(this.lifetime.reason);
			}
		}
	}
}

function resolve(names: Addressing, name: unknown, data: unknown, answer: Answer, options?: EmitOptions, lineage?: Lineage, parent?: Owner): Emit {
	const address = names.resolve(name);
	return {event: address.event, data, answer, group: names.narrowedGroup(address), options, lineage, parent};
}
