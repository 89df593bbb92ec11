import {aFunction, check} from '../common/arguments.js';

/** A function that ends something, once. It also works with `using`, and wherever a `dispose()` method is expected. */
export type Subscription = {
	(): void;
	/** The same as calling it. */
	dispose(): void;
	/** Whether it has ended, by this function or in any other way. */
	readonly disposed: boolean;
	[Symbol.dispose](): void;
};

/**
Wraps a clean-up function so that it runs at most once.

@example
```
using timer = toDisposable(() => clearInterval(handle));
```
*/
export function toDisposable(callback: () => unknown): Subscription {
	check('callback', callback, aFunction);

	// Cleared after use: a subscription that is kept must not keep what it has ended.
	let pending: (() => unknown) | undefined = callback;
	const subscription = (): void => {
		const action = pending;
		pending = undefined;
		subscription.disposed = true;
		action?.();
	};

	subscription.disposed = false as boolean;
	subscription.dispose = subscription as () => void;
	subscription[Symbol.dispose] = subscription;
	return subscription;
}
