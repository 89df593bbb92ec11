import {type Callable, current, handlerKind} from '../registry/registration.js';
import type {Run} from './run.js';

// Warnings for handlers that are written as they would be for another library.

/** A handler's turn has ended without `next()`. */
export function warnOfListenerHabit(run: Run, step: Callable, index: number, value: unknown): void {
	const declaresNext = step.kind !== handlerKind || (step.handler as () => unknown).length > 2;
	if (!declaresNext && (value === undefined || run.caller === 'none') && run.route.steps.some((later, at) => at > index && current(later)?.handler !== undefined)) {
		run.warn(step, 'takes no `next`, so it ended the run and what follows it did not run. To only hear of the event, register it with `listen`. To end the run on purpose, call `run.stop()`.');
	}
}

/** A handler's promise has given a value after it called `next()`. */
export function warnOfIgnoredResult(run: Run, step: Callable, value: unknown): void {
	if (step.kind === handlerKind && !run.isOver && !Object.is(value, run.handle.result)) {
		run.warn(step, 'returned a value after next(), which is ignored. To change what the caller gets, assign `run.result`.');
	}
}
