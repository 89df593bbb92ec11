import {aFunction, check} from '../common/arguments.js';
import type {Untyped} from '../common/untyped.js';

function checkCallback(name: string, callback: unknown): void {
	if (callback !== undefined && callback !== null) {
		check(name, callback, aFunction);
	}
}

/** What a callback's return comes to: another chain gives up its value. */
export type Unwrapped<Value> = Value extends SyncChain<infer Inner> ? Inner : Value;

/** A promise's methods, run at once. Every method changes and returns this one object, so a chain cannot be forked. */
export class SyncChain<Value> {
	#content: unknown;
	#failed: boolean;

	/** @internal */
	constructor(content: unknown, failed: boolean) {
		this.#content = content;
		this.#failed = failed;
	}

	/**
	Vue leaves an object with a tag unwrapped. Behind its Proxy the private fields would be out of reach.

	@internal
	*/
	get [Symbol.toStringTag](): string {
		return 'SyncChain';
	}

	/** Replaces the value or the error with what its callback returns or throws. */
	then<Next = Value, Recovered = never>(
		onValue?: ((value: Value) => Next) | null,
		onError?: ((error: Untyped) => Recovered) | null,
	): SyncChain<Unwrapped<Next | Recovered>> {
		this.#call(onValue, onError, true);
		return this as SyncChain<Untyped>;
	}

	/** Replaces an error with what the callback returns or throws. */
	catch<Recovered = never>(onError?: ((error: Untyped) => Recovered) | null): SyncChain<Value | Unwrapped<Recovered>> {
		this.#call(undefined, onError, true);
		return this;
	}

	/** Calls the callback either way. Only a throw changes anything. */
	finally(onEither?: (() => unknown) | null): this {
		checkCallback('onEither', onEither);
		try {
			onEither?.();
		} catch (error) {
			this.#fail(error);
		}

		return this;
	}

	/** Looks at the value or the error and changes nothing. What a callback throws goes to the caller. */
	with(onValue?: ((value: Value) => unknown) | null, onError?: ((error: Untyped) => unknown) | null): this {
		this.#call(onValue, onError, false);
		return this;
	}

	/** Returns the value, or throws the error. */
	eject(): Value {
		if (this.#failed) {
			throw this.#content;
		}

		return this.#content as Value;
	}

	#call(
		onValue: ((value: Value) => unknown) | null | undefined,
		onError: ((error: Untyped) => unknown) | null | undefined,
		replaces: boolean,
	): void {
		checkCallback('onValue', onValue);
		checkCallback('onError', onError);
		const callback = this.#failed ? onError : onValue;
		if (!callback || !replaces) {
			callback?.(this.#content as Value);
			return;
		}

		try {
			const returned = callback(this.#content as Value);
			this.#content = returned instanceof SyncChain ? returned.eject() : returned;
			this.#failed = false;
		} catch (error) {
			this.#fail(error);
		}
	}

	#fail(error: unknown): void {
		this.#content = error;
		this.#failed = true;
	}
}

/**
Starts a synchronous chain with a value, or with an error if `reason` is not `undefined`.

@example
```
syncChain(text).then(JSON.parse).catch(() => ({})).eject();
```
*/
export function syncChain<Value>(value: Value, reason?: unknown): SyncChain<Value> {
	return reason === undefined ? new SyncChain(value, false) : new SyncChain(reason, true);
}
