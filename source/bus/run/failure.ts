import {isObject, quote} from '../../common/arguments.js';
import {echoesAbort} from '../../common/cancellation.js';
import {logError} from '../../common/logger.js';
import {type Kind, kindWords} from '../registry/registration.js';
import type {RunState} from './run.js';
import type {Turn} from './turn.js';

/** Something thrown in a run. A record, since the value itself may be `undefined`. */
export class Failure {
	error: unknown;
	readonly kind: Kind;
	readonly source: string;
	/** Whether an error handler has been called with `error`. */
	seen = false;
	/** Whether an upstream `await next()` has had time to catch it. Until then nobody can knowingly dismiss or replace it. */
	catchable = false;
	/** The step that recovery goes on with, unless the chain has moved on already. */
	resumeAt: number | undefined = undefined;
	/** Whether it was thrown in answer to the run's present failure. */
	replaces = false;
	/** Where it happened. */
	turn: Turn | undefined = undefined;

	constructor(error: unknown, kind: Kind, source: string) {
		this.error = error;
		this.kind = kind;
		this.source = source;
	}
}

/** Logs a failure that has nowhere else to go. */
export function logFailure(run: RunState, {error, kind, source, seen}: Failure): void {
	if (!seen && !(run.status === 'aborted' && echoesAbort(error, run.scope.reason))) {
		logError(run.core.logger, `${kindWords[kind]} ${quote(source)} of event ${quote(run.event)} failed`, error);
	}
}

function wraps(outer: unknown, inner: unknown): boolean {
	return isObject(outer) && ((Object.hasOwn(outer, 'cause') && outer.cause === inner) || (Array.isArray(outer.errors) && outer.errors.includes(inner)));
}

/** Fails the run with what no error handler recovered from. It has room for one error; any other is logged. */
export function failRun(run: RunState, failure: Failure): void {
	const earlier = run.failure;
	if (run.isOver || (earlier !== undefined && !failure.replaces)) {
		logFailure(run, failure);
		return;
	}

	// A promise does not tell whether it was awaited, so the handler may never have seen the error that it replaces.
	if (earlier !== undefined && !wraps(failure.error, earlier.error)) {
		logFailure(run, earlier);
	}

	run.status = 'failed';
	run.failure = failure;
	run.source = failure.source;
}
