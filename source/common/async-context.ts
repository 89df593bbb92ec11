import {hasRequests} from './requests.js';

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

function canEnter(context: AsyncContext): boolean {
	try {
		return context.runInAsyncScope(() => true);
	} catch {
		return false;
	}
}

/** Workerd refuses to go back to the stores of another request. The code then runs with those of its caller. */
const whereAllowed = (context: AsyncContext): AsyncContext => ({
	runInAsyncScope: (...parameters) => (canEnter(context) ? context : noContext).runInAsyncScope(...parameters),
});

export function captureContext(): AsyncContext {
	if (hooks === undefined) {
		return noContext;
	}

	const context = new hooks.AsyncResource('chainbus');
	return hasRequests ? whereAllowed(context) : context;
}
