type Storage<Value> = {run<Result>(value: Value, action: () => Result): Result; getStore(): Value | undefined; disable(): void};

type Platform = {process?: {getBuiltinModule?(name: string): {AsyncLocalStorage: new <Value>() => Storage<Value>} | undefined}};

/** A value that follows the code that it was set for. Without AsyncLocalStorage, as in a browser, it does so up to the first `await`. */
export class Ambient<Value> {
	readonly #storage: Storage<Value> | undefined;
	#onStack: Value | undefined;

	constructor() {
		const hooks = (globalThis as Platform).process?.getBuiltinModule?.('node:async_hooks');
		this.#storage = hooks && new hooks.AsyncLocalStorage<Value>();
	}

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
