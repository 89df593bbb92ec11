import {EventEmitter} from 'eventemitter3';
import {aFunction, check} from './arguments.js';
import {type Logger, logError} from './logger.js';
import {isolate, noop} from './promises.js';

type Listener = (...parameters: unknown[]) => unknown;

/**
An eventemitter3 on which a listener's failure is logged, and reaches neither the emitting code nor other listeners.

@param onChange Called when a listener has been added or removed.
*/
export function createMonitor<Events extends object>(logger: Logger, onChange = noop): EventEmitter<Events> {
	const monitor = new EventEmitter();
	const guards = new WeakMap<Listener, Listener>();

	const guard = (listener: Listener): Listener => {
		check('listener', listener, aFunction);
		const guarded =
			guards.get(listener)
			?? function (this: unknown, ...parameters: unknown[]): void {
				void isolate(
					() => listener.apply(this, parameters),
					error => {
						logError(logger, 'a monitor listener failed', error);
					},
				);
			};

		guards.set(listener, guarded);
		return guarded;
	};

	const changed = (self: unknown): EventEmitter => {
		onChange();
		return self as EventEmitter;
	};

	for (const name of ['on', 'addListener', 'once'] as const) {
		monitor[name] = (event, listener, context?: unknown) =>
			changed(EventEmitter.prototype[name].call(monitor, event, guard(listener), context));
	}

	for (const name of ['off', 'removeListener'] as const) {
		monitor[name] = (event, listener, context?: unknown, once?: boolean) =>
			changed(
				EventEmitter.prototype[name].call(
					monitor,
					event,
					listener && (guards.get(listener) ?? listener),
					context,
					once,
				),
			);
	}

	monitor.removeAllListeners = event => changed(EventEmitter.prototype.removeAllListeners.call(monitor, event));

	return monitor as unknown as EventEmitter<Events>;
}
