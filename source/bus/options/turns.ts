import {isThenable} from '../../common/promises.js';
import type {Invoke} from '../registry/registration.js';
import type {RecoveryTurn} from '../run/recovery.js';
import type {RunState} from '../run/run.js';
import {currentTurn} from '../run/sprint.js';
import type {ErrorHandler, Next} from '../types/handlers.js';

/** A before hook is a handler that goes on by itself. */
export function asBeforeHook(hook: Invoke): Invoke {
	return function (data, event, next: Next, run: RunState) {
		const returned = hook.call(this, data, event, run);
		return isThenable(returned)
			? Promise.resolve(returned).then(() => {
					void next();
				})
			: next();
	};
}

export function asErrorHandler(handler: ErrorHandler): Invoke {
	return function (data, event, next: Next, run: RunState) {
		const {failure} = currentTurn(run) as RecoveryTurn;
		failure.seen = true;
		return handler.call(this, failure.error, data, event, next, run);
	};
}

export function withCallback(invoke: Invoke): Invoke {
	return function (data, event, next: Next, run: RunState) {
		currentTurn(run).hold();
		return invoke.call(this, data, event, next, run);
	};
}
