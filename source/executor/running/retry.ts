import {wrongAnswer} from '../../common/answers.js';
import {aDelay, isObject, quote} from '../../common/arguments.js';
import {race, sleep} from '../../common/cancellation.js';
import {Failure} from '../../common/owner.js';
import {isThenable} from '../../common/promises.js';
import {readSafely} from '../../common/read-safely.js';
import {traceWork} from '../../common/trace.js';
import {NoRetryError} from '../../errors/no-retry-error.js';
import {isLasting} from '../definition/graph.js';
import {limitFor} from '../definition/rate.js';
import type {Attempt} from './attempt.js';
import type {StepEvents} from './settings.js';
import {type Attempted, supervise} from './supervise.js';

/**
Retries without a delay stay in the microtask queue. Every so often they let timers run, or no timeout could end them.
*/
const attemptsBetweenYields = 100;

function report(type: keyof StepEvents, attempt: Attempt, details?: object): void {
	const {submission, number} = attempt;
	const {name} = attempt.step;
	const {monitor} = submission.settings;
	if (submission.traced) {
		traceWork('step %s (%s): %s, attempt %d', quote(name), attempt.id, type, number);
	}

	if (monitor !== undefined && monitor.listenerCount(type) > 0) {
		monitor.emit(type as 'start', {
			name,
			id: attempt.id,
			key: attempt.key,
			submissionId: submission.id,
			event: submission.options?.event,
			attempt: number,
			...details,
		});
	}
}

/** By its name too, as the copy that it came from may be too old to be recognised. */
const isNoRetry = (error: unknown): boolean =>
	readSafely(() => error instanceof NoRetryError || (isObject(error) && error.name === 'NoRetryError'), false);

/** An answer that is still to come when the submission is aborted is no longer waited for, and counts as no. */
async function askRetryIf({step, number, submission, lane: {execution}}: Attempt, error: unknown): Promise<boolean> {
	const answer = step.retryIf!(error, number);
	if (!isThenable(answer)) {
		return answer;
	}

	const logLateFailure = (late: Promise<boolean>): void => {
		const what = submission.place(`the retryIf of step ${quote(step.name)} failed, and had been given up on`);
		late.catch((problem: unknown) => new Failure(execution, problem, what).log());
	};

	try {
		return await race(answer, {scope: execution}, logLateFailure);
	} catch (problem) {
		if (execution.aborted) {
			return false;
		}

		throw problem;
	}
}

/** The wait before the following attempt, or `undefined` if there is none. */
async function delayAfter(attempt: Attempt, error: unknown): Promise<number | undefined> {
	const {step, number} = attempt;
	const {settings} = attempt.submission;
	const retries = step.retry ?? (isLasting(step) ? 0 : settings.retry) ?? 0;
	if (attempt.lane.execution.aborted || number > retries || isNoRetry(error)) {
		return undefined;
	}

	if (step.retryIf !== undefined && !(await askRetryIf(attempt, error))) {
		return undefined;
	}

	const retryDelay = step.retryDelay ?? settings.retryDelay ?? 0;
	const delay = typeof retryDelay === 'function' ? retryDelay(number, error) : retryDelay;
	// A moment that has passed, as in `error.retryAt - Date.now()`, means now.
	if (typeof delay === 'number' && delay < 0) {
		return 0;
	}

	if (!aDelay.test(delay)) {
		throw wrongAnswer('retryDelay()', aDelay.expected, delay, `step ${quote(step.name)}`);
	}

	return delay;
}

/** Only where the lane can go on from a checkpoint can the delay before an attempt do without a slot. */
function waitWithoutSlot(attempt: Attempt, delay: number, failure?: Failure): Promise<unknown> | undefined {
	const {waitKeeper} = attempt.submission;
	const isTaken = attempt.canResume && waitKeeper?.takesDelay?.(attempt.path, attempt.number, delay);
	return isTaken ? attempt.wait('delay', () => Date.now() + delay, failure) : undefined;
}

function waitBefore(attempt: Attempt, delay: number, failure?: Failure): Promise<unknown> | undefined {
	return attempt.submission.watcher?.skipsDelays
		? undefined
		: (waitWithoutSlot(attempt, delay, failure) ?? sleep(delay, attempt.lane.execution));
}

/** @param earlier The failure that this attempt takes up. An abort before it starts has logged that. */
function attemptOnce(
	attempt: Attempt,
	input: unknown,
	replaced: Failure | undefined,
	earlier: Failure | undefined,
): Promise<Attempted> {
	earlier?.deliver();
	return supervise(attempt, input, replaced);
}

function attemptWithinRate(
	attempt: Attempt,
	input: unknown,
	replaced: Failure | undefined,
	failure: Failure | undefined,
): Promise<Attempted> {
	const {step, submission, canResume} = attempt;
	const start = (): Promise<Attempted> => attemptOnce(attempt, input, replaced, failure ?? replaced);
	const limit = limitFor(step.rate!, input, step.name);
	const wait = attempt.waitFor('rate', Date.now, failure);
	return submission.rateKeeper?.whenAllowed({limit, wait, canResume}, start) ?? start();
}

/**
Attempts a step until it finishes or may not be tried again. Never rejects.

@param replaced The failure that this step, as error Work, is to make up for.
@param failure That of a first attempt that the caller made itself.
*/
export async function attemptWithRetries(
	attempt: Attempt,
	input: unknown,
	replaced: Failure | undefined,
	failure?: Failure,
): Promise<Attempted> {
	const {step, submission} = attempt;
	const {execution} = attempt.lane;
	let isDue = failure === undefined;
	if (isDue) {
		report('start', attempt);
	}

	try {
		if (step.initialDelay && attempt.number === 1) {
			await waitBefore(attempt, step.initialDelay);
		} else if (attempt.number > 1 && isDue) {
			await waitWithoutSlot(attempt, 0);
		}

		for (; ; isDue = true) {
			if (isDue) {
				const attempted = await (step.rate === undefined
					? attemptOnce(attempt, input, replaced, failure ?? replaced)
					: attemptWithinRate(attempt, input, replaced, failure));
				({failure} = attempted);
				if (failure === undefined) {
					report('success', attempt, {output: attempted.output});
					return attempted;
				}
			}

			const {error} = failure!;
			const delay = await delayAfter(attempt, error);
			if (delay === undefined) {
				break;
			}

			report('retry', attempt, {error, delay});

			// The following attempt does its nested Work anew.
			await attempt.nested?.rollBack();
			if (submission.journal !== undefined) {
				await submission.journal.saveAttempt(attempt.path, attempt.number);
			}

			const following = attempt.following();
			if (delay > 0 || attempt.number % attemptsBetweenYields === 0) {
				await waitBefore(following, delay, failure);
			}

			attempt = following;
		}
	} catch (error) {
		if (failure === undefined || failure.error !== error) {
			failure?.log(submission.place(`step ${quote(step.name)} failed, and then so did its retryIf or retryDelay`));
			failure = submission.stepFailed(execution, step.name, error, failure);
		}
	}

	report('failure', attempt, {error: failure!.error});
	return {attempt, failure: failure!};
}
