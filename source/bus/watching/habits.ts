import {quote} from '../../common/arguments.js';
import {logWarning} from '../../common/logger.js';
import {type Callable, current, handlerKind, titleOf} from '../../core/registry/registration.js';
import type {Run} from '../../core/run/run.js';

// Warnings for handlers that are written as they would be for another library.

const warnings = new WeakMap<Callable, Set<string>>();

/** Gives each warning once for each registration. */
function warn(run: Run, step: Callable, advice: string): void {
	const given = warnings.get(step) ?? new Set();
	if (!given.has(advice)) {
		warnings.set(step, given.add(advice));
		logWarning(run.host.logger, `${titleOf(step)} of event ${quote(run.event)} ${advice}`);
	}
}

export function warnOfLateNext(run: Run, step: Callable): void {
	warn(
		run,
		step,
		'called next() after its turn had ended and the run was reported as stopped. '
			+ 'Return a promise from it, or register it with {callback: true}.',
	);
}

/** A handler's turn has ended without `next()`. */
export function warnOfListenerHabit(run: Run, step: Callable, index: number, value: unknown): void {
	const declaresNext = step.kind !== handlerKind || (step.handler as () => unknown).length > 2;
	if (
		!declaresNext
		&& (value === undefined || run.caller === 'none')
		&& run.route.steps.some((later, at) => at > index && current(later)?.handler !== undefined)
	) {
		warn(
			run,
			step,
			'takes no `next`, so it ended the run and what follows it did not run. '
				+ 'To only hear of the event, register it with `listen`. '
				+ 'To end the run on purpose, call `run.stop()`.',
		);
	}
}

/** A handler's promise has given a value after it called `next()`. */
export function warnOfIgnoredResult(run: Run, step: Callable, value: unknown): void {
	if (step.kind === handlerKind && !run.isOver && !Object.is(value, run.handle.result)) {
		warn(
			run,
			step,
			'returned a value after next(), which is ignored. To change what the caller gets, assign `run.result`.',
		);
	}
}
