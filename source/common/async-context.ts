/** The AsyncLocalStorage stores of one moment, to go back to. */
export type AsyncContext = {
	runInAsyncScope<This, Parameters extends unknown[], Result>(
		action: (this: This, ...parameters: Parameters) => Result,
		self?: This,
		...parameters: Parameters
	): Result;
};

export type AsyncStorage<Value> = {
	getStore(): Value | undefined;
	run<Result>(store: Value, action: () => Result): Result;
	disable(): void;
};

type AsyncHooks = {
	AsyncResource: new (type: string) => AsyncContext;
	AsyncLocalStorage: new <Value>() => AsyncStorage<Value>;
};

// Looked up instead of imported, so that bundlers see nothing of Node. A browser has no stores to keep.
const hooks = (
	globalThis as {process?: {getBuiltinModule?(name: string): AsyncHooks | undefined}}
).process?.getBuiltinModule?.('node:async_hooks');

/** An AsyncLocalStorage, where there is such a thing. */
export const createStorage = <Value>(): AsyncStorage<Value> | undefined =>
	hooks && new hooks.AsyncLocalStorage<Value>();

export const noContext: AsyncContext = {
	runInAsyncScope: (action, self, ...parameters) => action.apply(self!, parameters),
};

export const captureContext = (): AsyncContext =>
	hooks === undefined ? noContext : new hooks.AsyncResource('chainbus');
