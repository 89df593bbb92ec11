import {quote} from '../../common/arguments.js';
import {isFromAnotherCopy, isMarked, twoCopiesError} from '../../common/copies.js';
import type {Core} from '../../core/core.js';
import type {View} from '../../core/view.js';
import type {WorkExecutor} from '../../executor/contract/work-executor.js';
import {checkWork, listSteps} from '../../executor/definition/check-work.js';
import type {WorkDefinition} from '../../executor/definition/work.js';
import {featuresOf} from '../features.js';
import {exposureKind} from '../subscribers/matching-subscribers.js';
import {workKind, workOf} from './work-step.js';

/*
An executor or a worker from another copy of the package can run plain Work, as one of the user's own can. It knows
nothing of this copy's subscribers or of the steps that this copy makes, so a bus that has both is refused, whichever of
the two comes first.
*/

/** For each bus, names the executor or the worker of another copy that it has been given. */
const strangers = new WeakMap<Core, string>();

const worker = 'the worker';

function refuseSubscribers(stranger: string): never {
	throw twoCopiesError(stranger, 'the bus, which has subscribers');
}

function meet(view: View, stranger: string): void {
	const exposes = view.core.registry.list().some(({kind}) => kind === exposureKind);
	if (exposes || featuresOf(view).subscribers.size > 0) {
		refuseSubscribers(stranger);
	}

	if (strangers.get(view.core) !== worker) {
		strangers.set(view.core, stranger);
	}
}

function checkStepsForWorker(work: WorkDefinition): void {
	const own = listSteps(work).find(step => isMarked(step) && !isFromAnotherCopy(step));
	if (own !== undefined) {
		throw twoCopiesError(worker, `step ${quote(own.name)}`);
	}
}

/** Before a subscriber or an exposure is registered. */
export function checkMaySubscribe(view: View): void {
	const stranger = isFromAnotherCopy(featuresOf(view).executor) ? 'the executor' : strangers.get(view.core);
	if (stranger !== undefined) {
		refuseSubscribers(stranger);
	}
}

/** Checks the Work of an event, and that its executor and the bus's workers can run it. */
export function checkEventWork(view: View, work: WorkDefinition, own: WorkExecutor | undefined): void {
	checkWork(work, !isFromAnotherCopy(own ?? featuresOf(view).executor));
	if (isFromAnotherCopy(own)) {
		meet(view, 'the executor');
	}

	if (strangers.get(view.core) === worker) {
		checkStepsForWorker(work);
	}
}

export function meetWorkerOfAnotherCopy(view: View): void {
	for (const registration of view.core.registry.list().filter(({kind}) => kind === workKind)) {
		checkStepsForWorker(workOf(registration).work);
	}

	meet(view, worker);
}

/**
A job's children would not be known as such to another copy's executor, so they could run twice, or wait for their
parent's slot.
*/
export function checkExecutorsForWorker(view: View): void {
	if (isFromAnotherCopy(featuresOf(view).executor) || strangers.get(view.core) === 'the executor') {
		throw twoCopiesError("the executors of a worker's bus", worker);
	}
}
