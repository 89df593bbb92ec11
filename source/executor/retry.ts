import {aDelay, argumentError, quote} from '../common/arguments.js';
import {sleep} from '../common/cancellation.js';
import {traceWork} from '../common/trace.js';
import {NoRetryError} from '../errors/no-retry-error.js';
import {attempt} from './attempt.js';
import type {StepContext} from './context.js';
import type {StepEvents} from './settings.js';

/** Retries without a delay stay in the microtask queue. Every so often they let timers run, or no timeout could end them. */
const attemptsBetweenYields = 100;

export type Attempted =
	| {readonly context: StepContext; readonly failed: false; readonly output: unknown}
	| {readonly context: StepContext; readonly failed: true; readonly error: unknown};

function report(type: keyof StepEvents, context: StepContext, details?: object): void {
	const {submission} = context.lane.execution;
	const {monitor} = submission.settings;
	const {name, attempt} = context;
	if (submission.traced) {
		traceWork('step %s (%s): %s, attempt %d', quote(name), context.id, type, attempt);
	}

	if (monitor !== undefined && monitor.listenerCount(type) > 0) {
		monitor.emit(type as 'start', {name, id: context.id, key: context.key, submissionId: submission.id, event: submission.options?.event, attempt, ...details});
	}
}

/** The wait before the following attempt, or `undefined` if there is none. */
async function delayAfter({step, attempt, lane: {execution}}: StepContext, error: unknown): Promise<number | undefined> {
	const {submission} = execution;
	if (execution.aborted || attempt > (step.retry ?? submission.settings.retry ?? 0) || error instanceof NoRetryError) {
		return undefined;
	}

	try {
		if (step.retryIf !== undefined && !await step.retryIf(error, attempt)) {
			return undefined;
		}

		const retryDelay = step.retryDelay ?? submission.settings.retryDelay ?? 0;
		const delay = typeof retryDelay === 'function' ? retryDelay(attempt, error) : retryDelay;
		if (!aDelay.test(delay)) {
			throw argumentError('retryDelay()', aDelay.expected, delay, `step ${quote(step.name)}`);
		}

		return delay;
	} catch (policyError) {
		if (policyError !== error) {
			submission.log(`step ${quote(step.name)} failed, and then so did its retryIf or retryDelay`, error);
		}

		throw policyError;
	}
}

/**
Attempts a step until it finishes or may not be tried again. Never rejects.

@param first The failure of a first attempt that the caller made itself.
*/
export async function attemptWithRetries(context: StepContext, input: unknown, first?: {readonly error: unknown}): Promise<Attempted> {
	const {step, lane: {execution}} = context;
	if (first === undefined) {
		report('start', context);
	} else if (execution.aborted) {
		execution.submission.logAbandoned(step.name, first.error, execution.reason);
		return {context, failed: true, error: execution.reason};
	}

	try {
		if (step.initialDelay && context.attempt === 1) {
			await sleep(step.initialDelay, execution);
		}

		for (let failure = first; ; failure = undefined) {
			try {
				if (failure === undefined) {
					const output = await attempt(context, input);
					report('success', context, {output});
					return {context, failed: false, output};
				}
			} catch (error) {
				failure = {error};
			}

			const delay = await delayAfter(context, failure.error);
			if (delay === undefined) {
				throw failure.error;
			}

			report('retry', context, {error: failure.error, delay});

			// The following attempt does its nested Work anew.
			await context.nested?.rollBack();
			if (execution.submission.journal !== undefined) {
				await execution.submission.journal.saveAttempt(context);
			}

			if (delay > 0 || context.attempt % attemptsBetweenYields === 0) {
				await sleep(delay, execution);
			}

			context = context.forRetry();
		}
	} catch (error) {
		report('failure', context, {error});
		return {context, failed: true, error};
	}
}
