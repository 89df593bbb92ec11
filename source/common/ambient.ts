import {createStorage} from './async-context.js';

/**
A value that follows the code that it was set for. Without AsyncLocalStorage, as in a browser, it does so up to the
first `await`.
*/
export class Ambient<Value> {
	readonly #storage = createStorage<Value>();
	#onStack: Value | undefined;

	get value(): Value | undefined {
		return this.#storage?.getStore() ?? this.#onStack;
	}

	run<Result>(value: Value, action: () => Result): Result {
		if (this.#storage !== undefined) {
			return this.#storage.run(value, action);
		}

		const outer = this.#onStack;
		this.#onStack = value;
		try {
			return action();
		} finally {
			this.#onStack = outer;
		}
	}

	/** Until this is called, Node keeps the storage and does work for it on every promise. */
	close(): void {
		this.#storage?.disable();
	}
}
