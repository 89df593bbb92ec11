import {quote} from '../common/arguments.js';
import {Scope, watch} from '../common/cancellation.js';
import {isThenable} from '../common/promises.js';
import type {StepContext} from './context.js';

/**
Makes one attempt under supervision: it is given up on at its timeout or an abort, and entered in the ledger if it finishes.
Finishing and being given up on are decided in one place, so a step is undone either with the others or late, never both.
*/
export function attempt(context: StepContext, input: unknown): Promise<unknown> {
	const {step, lane: {execution}} = context;
	const {submission} = execution;
	const timeout = step.timeout ?? submission.settings.timeout;
	const scope = new Scope();
	context.scope = scope;

	return new Promise((resolve, reject) => {
		let ending: Promise<void> | undefined;

		const trackLateUndo = (): void => {
			if (scope.aborted && ending !== undefined && (step.undo !== undefined || context.nested !== undefined)) {
				submission.track(ending);
			}
		};

		const release = watch({scope: execution, timeout, subject: () => `Step ${quote(step.name)}`}, reason => {
			reject(reason);
			scope.abort(reason);
			trackLateUndo();
		});

		const succeed = (returned: unknown): Promise<void> | undefined => {
			release();
			const output = context.outputFor(input, returned);
			if (step.undo !== undefined) {
				context.finished = {context, output, undone: false};
				if (scope.aborted) {
					return execution.ledger.undoLate(context.finished);
				}

				execution.ledger.record(context.finished);
			}

			resolve(output);
			return undefined;
		};

		const fail = (error: unknown): void => {
			release();
			if (scope.aborted) {
				submission.logAbandoned(step.name, error, scope.reason);
			}

			reject(error);
		};

		if (scope.aborted) {
			return;
		}

		try {
			const returned: unknown = step.func(input, context);
			ending = isThenable(returned) ? Promise.resolve(returned).then(succeed, fail) : succeed(returned);
			trackLateUndo();
		} catch (error) {
			fail(error);
		}
	});
}
