import {isolate, noop} from '../../common/promises.js';
import {nameOf, type Registration} from '../registry/registration.js';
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
	while (index < after.length) {
		const hook: Registration = after[index++]!;
		const pending = hook.removed
			? undefined
			: isolate(() => hook.invoke.call(hook.context, outcome.data, outcome.event, outcome), error => {
					logFailure(run, new Failure(error, 'after', nameOf(hook)));
				});

		if (pending !== undefined) {
			return pending.then(() => runAfterHooks(run, outcome, index));
		}
	}

	return undefined;
}

/** The slow way to end: with an outcome, after hooks, a monitor or a limit. */
function report(run: RunState, answer: Answer, resolve: RunState['resolve']): void {
	const {core, ownExtras} = run;

	// Frozen, since an after hook may change nothing, and a late `next()` may reopen the run meanwhile.
	const outcome = Object.freeze(outcomeOf(run));
	const deliver = (): void => {
		if (ownExtras?.isObserved) {
			core.observer.settled(outcome);
		}

		if (ownExtras?.leave !== undefined) {
			// The following run must not start while this one's Work is still being undone.
			void (outcome.status === 'aborted' && ownExtras.work ? ownExtras.work.then(ownExtras.leave, ownExtras.leave) : ownExtras.leave());
		}

		const isError = outcome.status === 'failed' || outcome.status === 'aborted';
		resolve?.(answer === 'outcome' ? outcome : (isError ? Promise.reject(outcome.error) : outcome.result));
	};

	const pending = runAfterHooks(run, outcome, 0);
	if (pending === undefined) {
		deliver();
	} else {
		core.activity.track(pending.then(deliver, noop));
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
