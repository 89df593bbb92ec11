import {checkOptions} from '../common/arguments.js';
import {submitRules} from '../executor/work-executor.js';
import type {Trail} from './bridges/trail.js';
import type {Core} from './core.js';
import type {Plan} from './plan/plan.js';
import {type Answer, RunState} from './run/run.js';
import {outcomeOf, resultOf} from './run/settle.js';
import {start} from './run/start.js';
import type {EventName} from './types/events.js';
import type {EmitOptions} from './types/options.js';
import type {View} from './view.js';

/** Makes the run for a full name. One that is skipped is over already. */
function createRun(core: Core, plan: Plan, event: EventName, data: unknown, answer: Answer, shares: boolean, trail?: Trail): RunState {
	const run = new RunState(core, plan, event, data, answer);
	if (trail !== undefined) {
		run.extras.trail = trail;
	}

	const isShared = shares && core.outside !== undefined && core.outside.hasOtherListeners(event);
	if (plan.skips) {
		skip(run, isShared);
	} else if (isShared) {
		run.extras.isShared = true;
	}

	return run;
}

function skip(run: RunState, isShared: boolean): void {
	const {core, event, data} = run;
	run.status = 'skipped';
	run.isOver = true;

	// Having nobody to receive an event is no reason to hide it from those who come later, or who listen outside.
	if (!core.refuses(event)) {
		core.retained.note(event, data);
		if (isShared) {
			core.outside!.share(event, data, run.ownExtras?.trail);
		}
	}

	if (core.observer.isWatching) {
		core.observer.settled(outcomeOf(run));
	}
}

/** Makes the run for a name as the user wrote it. */
function resolveRun(view: View, name: EventName, data: unknown, answer: Answer): RunState {
	const {core} = view;

	// A name that has a plan has been checked before.
	const known = view.prefix === '' && (typeof name === 'string' || typeof name === 'symbol') ? core.planner.plans.get(name) : undefined;
	return known !== undefined && !known.skips && core.outside === undefined ? new RunState(core, known, name, data, answer) : resolveAnew(view, name, data, answer);
}

function resolveAnew(view: View, name: EventName, data: unknown, answer: Answer): RunState {
	const {core} = view;
	const address = view.resolve(name);
	const {event} = address;
	const group = view.narrowedGroup(address);
	return createRun(core, core.planner.planFor(event, group), event, data, answer, group === undefined);
}

function launch(run: RunState): boolean {
	if (run.isOver) {
		return false;
	}

	start(run);
	return true;
}

export const emit = (view: View, name: EventName, data: unknown): boolean => launch(resolveRun(view, name, data, 'none'));

/** Emits what came over a pipe or from the outside emitter, under its full name. */
export function emitArrival(core: Core, event: EventName, data: unknown, trail: Trail): void {
	launch(createRun(core, core.planner.planFor(event), event, data, 'none', true, trail));
}

export function emitAndWait(view: View, name: EventName, data: unknown, options: EmitOptions | undefined, answer: 'result' | 'outcome'): Promise<unknown> {
	let run: RunState;
	try {
		if (options !== undefined) {
			checkOptions(options, submitRules);
		}

		run = resolveRun(view, name, data, answer);
	} catch (error) {
		return Promise.reject(error);
	}

	if (run.isOver) {
		return Promise.resolve(answer === 'outcome' ? outcomeOf(run) : undefined);
	}

	if (options !== undefined || answer === 'outcome') {
		run.extras.options = options;
	}

	// A run that may be over before its answer is ready needs the promise first. Any other may need none to wait on.
	const waitsFirst = answer === 'outcome' || !run.plan.isPlain || run.core.observer.isMonitored;
	if (!waitsFirst) {
		start(run);
		if (run.isOver) {
			return Promise.resolve(resultOf(run));
		}
	}

	const promise = new Promise(resolve => {
		run.resolve = resolve;
	});

	if (waitsFirst) {
		start(run);
	}

	return promise;
}
