import {quote} from '../../common/arguments.js';
import {captureContext} from '../../common/async-context.js';
import {watch} from '../../common/cancellation.js';
import {logWarning} from '../../common/logger.js';
import {type Failure, Owner} from '../../common/owner.js';
import {isThenable} from '../../common/promises.js';
import {isLasting} from '../definition/graph.js';
import type {Attempt} from './attempt.js';
import {StepContext} from './context.js';
import type {CallWatcher} from './step-watcher.js';

/** How an attempt went. The output is wrapped, as a promise would unwrap one that has a `then`. */
export type Attempted = {readonly attempt: Attempt; readonly output?: unknown; readonly failure?: Failure};

/** Code that was given up on still ends, and only the first of the two counts. */
function telling(watcher: CallWatcher, settle: (attempted: Attempted) => void): (attempted: Attempted) => void {
	let isOver = false;
	return attempted => {
		if (!isOver) {
			isOver = true;
			watcher.end(attempted.failure, attempted.output);
			settle(attempted);
		}
	};
}

/** A retry has the same `context.key`, so a service that keeps to the key takes both attempts for one. */
function warnOfSharedKey({step, number, submission, hasGivenKey, lane: {execution}}: Attempt): void {
	if (hasGivenKey && !execution.aborted && number <= (step.retry ?? submission.settings.retry ?? 0)) {
		logWarning(
			execution.logger,
			submission.place(
				`step ${quote(step.name)} succeeded after its timeout, and is undone with the \`context.key\` that its retry has too`,
			) + '. That may take back the effect of the retry. Call `signal.throwIfAborted()` before the step returns.',
		);
	}
}

/**
Makes one attempt that is given up on at its timeout or an abort, and entered in the ledger if it finishes. Never
rejects. Finishing and being given up on are decided in one place, so a step is undone either with the others or late,
never both.

@param replaced The failure that this step, as error Work, is to make up for.
*/
export function supervise(attempt: Attempt, input: unknown, replaced: Failure | undefined): Promise<Attempted> {
	const {step, submission} = attempt;
	const {execution} = attempt.lane;

	// A step that waits keeps its own time, which may be longer than a timer reaches.
	const timeout = isLasting(step) ? undefined : (step.timeout ?? submission.settings.timeout);
	const owner =
		timeout === undefined || timeout === Infinity
			? execution
			: new Owner(execution.logger, execution).belongTo(execution);
	attempt.owner = owner;

	return new Promise(settle => {
		const watcher = owner.aborted ? undefined : submission.watcher?.attempt(attempt, input);
		const resolve = watcher === undefined ? settle : telling(watcher, settle);
		let ending: Promise<void> | undefined;
		let endAbandonment: (() => void) | undefined;

		const fail = (error: unknown): void => {
			resolve({attempt, failure: submission.stepFailed(execution, step.name, error, replaced)});
		};

		const followAbandoned = (): void => {
			if (endAbandonment !== undefined && ending !== undefined) {
				void ending.then(endAbandonment);
				if (step.undo !== undefined || attempt.nested !== undefined) {
					submission.trackLateUndo(ending);
				}
			}
		};

		if (owner.aborted) {
			fail(owner.reason);
			return;
		}

		const sources = {scope: owner, timeout, subject: () => `Step ${quote(step.name)}`};
		const giveUp = (reason: unknown): void => {
			endAbandonment = owner.abandon(`step ${quote(step.name)}`);
			fail(reason);
			owner.abort(reason);
			followAbandoned();
		};

		let release = watch(sources, giveUp);
		if (owner !== execution) {
			const setClock = (isOn: boolean): void => {
				if (!owner.isClosed) {
					release();
					release = watch(isOn ? sources : {scope: owner}, giveUp);
				}
			};

			attempt.setClock = setClock;
		}

		const end = (): void => {
			release();
			if (owner !== execution) {
				owner.close();
			}
		};

		const onReturn = (returned: unknown): Promise<void> | undefined => {
			end();
			const output = attempt.outputFor(input, returned);
			if (step.undo !== undefined) {
				attempt.finished = attempt.asFinished(output, captureContext());
				if (owner.aborted) {
					warnOfSharedKey(attempt);
					return execution.ledger.undoLate(attempt.finished);
				}

				execution.ledger.record(attempt.finished);
			}

			resolve({attempt, output});
			return undefined;
		};

		const onThrow = (error: unknown): void => {
			end();
			if (owner.aborted) {
				resolve({attempt, failure: submission.stepFailed(owner, step.name, error)});
			} else {
				fail(error);
			}
		};

		try {
			const context = new StepContext(attempt);
			const returned: unknown =
				watcher === undefined ? step.func(input, context) : watcher.call(() => step.func(input, context));
			ending = isThenable(returned) ? Promise.resolve(returned).then(onReturn, onThrow) : onReturn(returned);
		} catch (error) {
			onThrow(error);
		}

		if (ending === undefined) {
			endAbandonment?.();
		} else {
			followAbandoned();
		}
	});
}
