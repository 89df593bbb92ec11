import {quote} from '../../common/arguments.js';
import {watch} from '../../common/cancellation.js';
import type {Core} from '../core.js';
import {type Plan, skippingPlan} from '../plan/plan.js';
import type {Registration} from '../registry/registration.js';
import type {EventName} from '../types/events.js';
import {failRun, Failure} from './failure.js';
import {walkListeners} from './listeners.js';
import {RunState} from './run.js';
import {sprint} from './sprint.js';
import {stack} from './stack.js';
import {advance} from './turn.js';

function walk(run: RunState): void {
	const {onlyListeners} = run.plan;
	if (onlyListeners !== undefined) {
		walkListeners(onlyListeners, run);
	} else if (!sprint(run) && advance(run, 0, undefined) === undefined) {
		run.finish();
	}
}

/** Fails a run before its first step. Error handlers are not asked, as going on would defeat the limit that refused it. */
function refuse(run: RunState, error: unknown, source: string): void {
	failRun(run, new Failure(error, 'limit', source));
	run.finish();
}

/** Starts a run that has options, a limit, an outside emitter or somebody who will read its outcome. */
function prepareAndWalk(run: RunState, depth: number): void {
	const {core, plan, extras, event} = run;
	const {options} = extras;

	// After hooks and monitors that emit again would never let the recursion end, so only the first run that is too deep has them.
	if (depth > core.maxDepth + 1) {
		run.plan = skippingPlan;
	} else {
		extras.isObserved = plan.isTraced || core.observer.isMonitored;
	}

	if (extras.isObserved || run.answer === 'outcome' || !plan.isPlain) {
		extras.replies = [];
	}

	if (extras.isObserved) {
		core.observer.started(event, run.data);
	}

	if (depth > core.maxDepth) {
		refuse(run, new RangeError(`Event ${quote(event)} was emitted ${depth} emits deep, past the \`maxDepth\` of ${core.maxDepth}. Does a handler emit its own event?`), 'maxDepth');
		return;
	}

	if (options?.signal !== undefined || options?.timeout !== undefined) {
		extras.unwatch = watch({signal: options.signal, timeout: options.timeout, subject: () => `Event ${quote(event)}`}, reason => {
			run.abort(reason);
		});
	}

	if (extras.isShared && !run.isOver) {
		core.outside!.share(event, run.data, extras.trail);
	}

	if (plan.limiter === undefined || run.isOver) {
		walk(run);
		return;
	}

	try {
		plan.limiter.admit(run, () => {
			walk(run);
		});
	} catch (error) {
		refuse(run, error, 'limit');
	}
}

/** Takes a run as far as it goes synchronously. */
export function start(run: RunState): void {
	const {core, plan} = run;
	const {depth} = core;
	const {emits} = stack;
	core.depth = depth + 1;
	stack.emits = emits + 1;

	try {
		const nesting = depth + 1 + stack.carriedEmits;
		if (run.ownExtras === undefined && plan.isPlain && nesting <= core.maxDepth && !core.observer.isMonitored) {
			walk(run);
		} else {
			prepareAndWalk(run, nesting);
		}
	} finally {
		core.depth = depth;
		stack.emits = emits;
	}

	if (!run.isOver) {
		core.activity.add(run);
		if (core.destroyed) {
			run.abort(core.destroyReason);
		}
	}
}

/** Calls one listener outside any emit, as a run of its own, so that its failures go where a listener's failures go. */
export function callAlone(core: Core, listener: Registration, event: EventName, data: unknown): void {
	const plan: Plan = {...skippingPlan, skips: false, onlyListeners: [listener], errorHandlers: core.planner.errorHandlersFor(event)};
	const run = new RunState(core, plan, event, data, 'none');
	core.activity.add(run);
	walk(run);
}
