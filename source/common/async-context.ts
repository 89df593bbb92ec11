/** The AsyncLocalStorage stores of one moment, to go back to. */
export type AsyncContext = {
	runInAsyncScope<This, Parameters extends unknown[], Result>(action: (this: This, ...parameters: Parameters) => Result, self?: This, ...parameters: Parameters): Result;
};

type Platform = {process?: {getBuiltinModule?(name: string): {AsyncResource: new (type: string) => AsyncContext} | undefined}};

// Looked up instead of imported, so that bundlers see nothing of Node. A browser has no stores to keep.
const Resource = (globalThis as Platform).process?.getBuiltinModule?.('node:async_hooks')?.AsyncResource;

export const noContext: AsyncContext = {runInAsyncScope: (action, self, ...parameters) => action.apply(self!, parameters)};

export const captureContext = (): AsyncContext => Resource === undefined ? noContext : new Resource('chainbus');
