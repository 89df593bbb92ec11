import {isThenable} from '../../common/promises.js';
import {applyConditions} from '../options/conditions.js';
import {type Callable, type Invoke, passed} from '../registry/registration.js';
import type {EventName} from '../types/events.js';
import type {Outcome} from '../types/run.js';

// The one way to watch a run. The monitor, the trace and the tools are all built on it. A watcher can change nothing.

/** Follows one run. */
export type RunWatcher = {
	/** A handler, listener or hook is about to be called. A function that its conditions pass over is not. */
	beginCall(callable: Callable, event: EventName, data: unknown): HandlerWatcher | undefined;
	/** The run is over, and its after hooks are done. */
	settled(outcome: Outcome): void;
};

/** How a call ended. It is `skipped` if the function is the library's own, and had no reply to give. */
export type CallStatus = 'completed' | 'stopped' | 'skipped';

/** Follows one call of a handler, listener or hook. */
export type HandlerWatcher = {
	/** Has to call `action` at once, and give what that gives. */
	around?: ((action: () => unknown) => unknown) | undefined;
	/** It threw, rejected, timed out or called `next(error)`. A handler's turn may go on for a while. */
	failed(error: unknown): void;
	/** Told at most once, also after `failed`, and then the status says nothing. */
	ended(status: CallStatus, result?: unknown): void;
};

export const callWithin = (call: HandlerWatcher | undefined, action: () => unknown): unknown =>
	call?.around === undefined ? action() : call.around(action);

/** Calls a listener or an after hook, which is over when it has returned or its promise has settled. */
export function callWatched(watcher: RunWatcher, callable: Callable, ...parameters: Parameters<Invoke>): unknown {
	const [data, event] = parameters;
	const invoke = applyConditions(callable.invoke, data, event, parameters[2]);
	if (invoke === undefined) {
		return passed;
	}

	const call = watcher.beginCall(callable, event, data);
	const succeed = (result: unknown): void => {
		if (result === passed) {
			call?.ended('skipped');
		} else {
			call?.ended('completed', result);
		}
	};

	const fail = (error: unknown): void => {
		call?.failed(error);
		call?.ended('completed');
	};

	try {
		const returned = callWithin(call, () => invoke.apply(callable.context, parameters));
		if (!isThenable(returned)) {
			succeed(returned);
			return returned;
		}

		// The run gets this very promise and none that follows from it, so that being watched delays it by no tick.
		const pending = Promise.resolve(returned);
		pending.then(succeed, fail);
		return pending;
	} catch (error) {
		fail(error);
		throw error;
	}
}
