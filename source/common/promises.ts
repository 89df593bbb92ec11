import {quote} from './arguments.js';

/** Shared by everything that is over before it returns, so that synchronous code allocates no promise. */
export const resolved: Promise<void> = Promise.resolve();

export function noop(): void {
	// Nothing to do.
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
	return (
		((typeof value === 'object' && value !== null) || typeof value === 'function')
		&& typeof (value as PromiseLike<unknown>).then === 'function'
	);
}

export type Deferred<Value> = {
	readonly promise: Promise<Value>;
	readonly resolve: (value: Value) => void;
	readonly reject: (error: unknown) => void;
};

export function defer<Value = void>(): Deferred<Value> {
	let resolve!: Deferred<Value>['resolve'];
	let reject!: Deferred<Value>['reject'];
	const promise = new Promise<Value>((onValue, onError) => {
		resolve = onValue;
		reject = onError;
	});

	return {promise, resolve, reject};
}

/** Calls a function whose failure, thrown or rejected, must go to `onError` and nowhere else. */
export function isolate(action: () => unknown, onError: (error: unknown) => void): Promise<unknown> | undefined {
	try {
		const result = action();
		return isThenable(result) ? Promise.resolve(result).then(undefined, onError) : undefined;
	} catch (error) {
		onError(error);
		return undefined;
	}
}

/** A promise that is rejected, and may be ignored. */
export function quietRejection(reason: unknown): Promise<never> {
	const rejection = Promise.reject<never>(reason);
	rejection.catch(noop);
	return rejection;
}

/** A single error stays itself; several become an `AggregateError`, which names where the first ten came from. */
export function combine(errors: readonly unknown[], what: string, sources: readonly string[] = []): unknown {
	const names = sources.slice(0, 10).map(quote).join(', ');
	return errors.length === 1
		? errors[0]
		: new AggregateError(errors, `${errors.length} ${what} failed${names && `: ${names}`}`);
}
