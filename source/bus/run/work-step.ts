import {Executor, scopeKey} from '../../executor/executor.js';
import type {SubmitOptions, WorkExecutor} from '../../executor/work-executor.js';
import type {WorkDefinition} from '../../executor/work.js';
import type {Invoke} from '../registry/registration.js';
import type {Next} from '../types/handlers.js';
import type {RunState} from './run.js';

/** An event's Work, as the last handler of its chain. */
export function workStep(work: WorkDefinition, ownExecutor: WorkExecutor | undefined): Invoke {
	return (data, event, next: Next, run: RunState) => {
		const {core: {activity}, extras} = run;
		const turn = run.head!;
		const executor = ownExecutor ?? run.core.executor;
		let failedStep: string | undefined;

		// The run's own timeout and signal reach the executor as the run's abort.
		const isOurs = executor.submit === Executor.prototype.submit;
		const options: SubmitOptions & {[scopeKey]?: unknown} = {
			...extras.options,
			timeout: undefined,
			signal: isOurs ? undefined : run.signal,
			event,
			observer: {
				failedAt(step) {
					failedStep = step;
				},
				track(pending) {
					activity.track(pending);
				},
			},
		};

		if (isOurs) {
			options[scopeKey] = run.scope;
		}

		extras.work = Promise.resolve(executor.submit(work, data, options));

		// An aborted run is over at once, while its submission may have steps to undo.
		activity.hold();
		return extras.work.then(result => {
			if (run.status === undefined) {
				run.result = result;
				extras.hasWorkResult = true;
			}

			void next();
			activity.release();
		}, (error: unknown) => {
			turn.fail(error, failedStep);
			activity.release();
		});
	};
}
