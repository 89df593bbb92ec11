import {captureContext} from '../../common/async-context.js';
import {isThenable} from '../../common/promises.js';
import type {Invoke} from '../registry/registration.js';
import type {RunHandle} from '../run/handle.js';
import type {RecoveryTurn} from '../run/recovery.js';
import {Run} from '../run/run.js';
import type {Turn} from '../run/turn.js';
import type {ErrorHandler, Next} from '../types/handlers.js';

// The dispatcher calls everything that takes a turn as a handler. These give the other forms that shape.

/** The turn of the step that is being called. */
export const turnOf = (handle: RunHandle): Turn => Run.of(handle).latestTurn as Turn;

/** A before hook is a handler that goes on by itself. */
export function asBeforeHook(hook: Invoke): Invoke {
	return function (data, event, next: Next, handle: RunHandle) {
		const returned = hook.call(this, data, event, handle);
		return isThenable(returned)
			? Promise.resolve(returned).then(() => {
					void next();
				})
			: next();
	};
}

export function asErrorHandler(handler: ErrorHandler): Invoke {
	return function (data, event, next: Next, handle: RunHandle) {
		const failure = (turnOf(handle) as RecoveryTurn).answered();
		failure.deliver();
		return handler.call(this, failure.error, data, event, next, handle);
	};
}

export function withCallback(invoke: Invoke): Invoke {
	return function (data, event, next: Next, handle: RunHandle) {
		turnOf(handle).hold();

		// A callback may come in the context of whoever opened a connection, which is no place for this run's error
		// handlers.
		const context = captureContext();
		return invoke.call(
			this,
			data,
			event,
			(error?: unknown) =>
				error === undefined || error === null ? next() : context.runInAsyncScope(next, undefined, error),
			handle,
		);
	};
}
