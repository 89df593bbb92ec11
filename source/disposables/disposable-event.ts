import {aFunction, anEventName, argumentError, check, hasMethods} from '../common/arguments.js';
import type {Untyped} from '../common/untyped.js';
import {type Subscription, toDisposable} from './subscription.js';

/** Anything that listeners can be added to and removed from: an emitter or an EventTarget. */
export type Listenable =
	| {on(name: Untyped, listener: Untyped): unknown; off(name: Untyped, listener: Untyped): unknown}
	| {addListener(name: Untyped, listener: Untyped): unknown; removeListener(name: Untyped, listener: Untyped): unknown}
	| {
			addEventListener(name: Untyped, listener: Untyped): unknown;
			removeEventListener(name: Untyped, listener: Untyped): unknown;
	  };

const methodPairs = [
	['on', 'off'],
	['addListener', 'removeListener'],
	['addEventListener', 'removeEventListener'],
] as const;

/** @internal */
export const listenMethodsOf = (target: unknown): (typeof methodPairs)[number] | undefined =>
	methodPairs.find(pair => hasMethods(target, ...pair));

/**
Adds a listener to any emitter or EventTarget, and returns the Subscription that removes it.

@example
```
using resize = disposableEvent(process.stdout, 'resize', redraw);
```
*/
export function disposableEvent(
	target: Listenable,
	name: string | symbol,
	listener: (...parameters: Untyped[]) => unknown,
): Subscription {
	const methods = listenMethodsOf(target);
	if (methods === undefined) {
		throw argumentError('target', 'an emitter or an EventTarget', target);
	}

	check('name', name, anEventName);
	check('listener', listener, aFunction);

	// A function of its own, so that disposing removes this subscription and no other of the same listener.
	const own = function (this: unknown, ...parameters: unknown[]): unknown {
		return listener.apply(this, parameters);
	};

	const call = (method: string): unknown =>
		(target as unknown as Record<string, (...parameters: unknown[]) => unknown>)[method]!(name, own);
	call(methods[0]);
	return toDisposable(() => call(methods[1]));
}
