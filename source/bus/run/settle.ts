import {isThenable} from '../../common/promises.js';
import {nameOf} from '../registry/registration.js';
import type {Outcome} from '../types/handlers.js';
import {Failure, logFailure} from './failure.js';
import type {Answer, RunState} from './run.js';

export function outcomeOf(run: RunState): Outcome {
	const {status, event, data, source, failure} = run;
	const isError = status === 'failed' || status === 'aborted';
	const error = status === 'aborted' ? run.scope.reason : failure?.error;
	return {status, event, data, result: isError ? undefined : run.result, error, source, replies: run.ownExtras?.replies ?? []} as Outcome;
}

/** What `emitAsync` resolves with for a run that is over. An error comes as a rejected promise. */
export function resultOf(run: RunState): unknown {
	if (run.status === 'aborted') {
		return Promise.reject(run.scope.reason);
	}

	return run.failure === undefined ? run.result : Promise.reject(run.failure.error);
}

/** Runs the after hooks from `index` on, one at a time. Returns a promise only if one of them does. */
function runAfterHooks(run: RunState, outcome: Outcome, index: number): Promise<unknown> | undefined {
	const {after} = run.plan;
	for (; index < after.length; index++) {
		const hook = after[index]!;
		try {
			const returned = hook.removed ? undefined : hook.invoke.call(hook.context, outcome.data, run.event, outcome);
			if (returned !== undefined && isThenable(returned)) {
				return awaitAfterHook(run, outcome, index, returned);
			}
		} catch (error) {
			logFailure(run, new Failure(error, 'after', nameOf(hook)));
		}
	}

	return undefined;
}

async function awaitAfterHook(run: RunState, outcome: Outcome, index: number, pending: PromiseLike<unknown>): Promise<unknown> {
	try {
		await pending;
	} catch (error) {
		logFailure(run, new Failure(error, 'after', nameOf(run.plan.after[index]!)));
	}

	return runAfterHooks(run, outcome, index + 1);
}

function deliver({core, extras}: RunState, outcome: Outcome, answer: Answer, resolve: RunState['resolve']): void {
	const {status} = outcome;
	const {isObserved, leave, work} = extras;
	if (isObserved) {
		core.observer.settled({...outcome});
	}

	// The following run must not start while this one's Work is still being undone.
	if (leave !== undefined && status === 'aborted' && work !== undefined) {
		work.then(leave, leave);
	} else {
		leave?.();
	}

	resolve?.(answer === 'outcome' ? outcome : (status === 'failed' || status === 'aborted' ? Promise.reject(outcome.error) : outcome.result));
}

/** The slow way to end: with an outcome, after hooks, a monitor or a limit. */
function report(run: RunState, answer: Answer, resolve: RunState['resolve']): void {
	// Taken now, as a late `next()` may reopen the run meanwhile. The hooks get a copy, so that they can change nothing.
	const outcome = outcomeOf(run);
	const pending = run.plan.after.length === 0 ? undefined : runAfterHooks(run, outcomeOf(run), 0);
	if (pending === undefined) {
		deliver(run, outcome, answer, resolve);
	} else {
		run.core.activity.track(pending.then(deliver.bind(undefined, run, outcome, answer, resolve)));
	}
}

/** Tells everyone who is to know that the run is over. */
export function settle(run: RunState): void {
	const {answer, resolve, ownExtras} = run;
	run.resolve = undefined;
	ownExtras?.unwatch?.();

	if (answer === 'none' && run.failure !== undefined) {
		logFailure(run, run.failure);
	}

	// `replies` is there whenever somebody will be given the outcome.
	if (ownExtras?.replies !== undefined) {
		report(run, answer, resolve);
	} else if (resolve !== undefined) {
		resolve(resultOf(run));
	}

	if (run.older !== undefined) {
		run.core.activity.delete(run);
	}
}
