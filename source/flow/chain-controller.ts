import {aDelay, aFunction, check} from '../common/arguments.js';
import {echoesAbort, race, type Scope, sleep} from '../common/cancellation.js';
import {logError} from '../common/logger.js';
import {noop} from '../common/promises.js';
import type {Untyped} from '../common/untyped.js';

/** What a task can do with its run. The chain's type is a parameter, as chain.ts builds on this file. */
export type Controller<Chain, Context> = {
	/** The chain that is running. */
	readonly chain: Chain;
	/** This run's context. */
	readonly ctx: Context;
	/** Its signal fires when the run is cancelled, and aborting it cancels the run. */
	readonly abortController: AbortController;
	/** Cancels the run, and ends the task on the spot by throwing. */
	readonly cancel: () => never;
	/** Finishes the run with this result, and ends the task on the spot by throwing. */
	readonly complete: (value?: unknown) => never;
	/** Throws if the run has been cancelled. */
	readonly checkAbortSignal: () => void;
	/** Waits, and rejects at once on cancel. */
	readonly sleep: (milliseconds: number) => Promise<void>;
	/** The global `fetch`, aborted on cancel as well as by `init.signal`. */
	readonly fetch: (url: string | URL | Request, init?: RequestInit) => Promise<Response>;
	/** Makes a function that calls `func`, and rejects at once on cancel. */
	readonly wrap: <Parameters extends unknown[], Result>(
		func: (...parameters: Parameters) => Result,
	) => (...parameters: Parameters) => Promise<Awaited<Result>>;
};

/** Cancelling rejects these promises, and that must not crash a task that had not got to awaiting one. */
function quietOnCancel<Value>(promise: Promise<Value>, scope: Scope): Promise<Value> {
	const guarded = promise.catch((error: unknown) => {
		if (scope.aborted) {
			guarded.catch(noop);
		}

		throw error;
	});

	return guarded;
}

/** @internal */
export function createController<Chain, Context>(
	chain: Chain,
	ctx: Context,
	abortController: AbortController,
	scope: Scope,
	complete: (value?: unknown) => never,
): Controller<Chain, Context> {
	const {signal} = abortController;

	return {
		chain,
		ctx,
		abortController,
		complete,
		cancel() {
			abortController.abort();
			throw signal.reason;
		},
		checkAbortSignal() {
			signal.throwIfAborted();
		},
		sleep: milliseconds =>
			quietOnCancel(
				(async () => {
					check('milliseconds', milliseconds, aDelay);
					await sleep(milliseconds, scope);
				})(),
				scope,
			),
		fetch(url, init) {
			const own = init?.signal ?? (url instanceof Request ? url.signal : undefined);
			return quietOnCancel(fetch(url, {...init, signal: own ? AbortSignal.any([own, signal]) : signal}), scope);
		},
		wrap(func) {
			check('func', func, aFunction);
			return (...parameters) =>
				quietOnCancel(
					(async (): Promise<Untyped> => {
						signal.throwIfAborted();
						return race(Promise.resolve(func(...parameters)), {scope}, (late, reason) => {
							late.catch((error: unknown) => {
								if (!echoesAbort(error, reason)) {
									logError(console, 'a wrapped function failed after its chain was cancelled', error);
								}
							});
						});
					})(),
					scope,
				);
		},
	};
}
