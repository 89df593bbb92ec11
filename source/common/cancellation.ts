import {TimeoutError} from '../errors/timeout-error.js';
import {isObject} from './arguments.js';
import {noop, resolved} from './promises.js';
import {readSafely} from './read-safely.js';
import {Ring} from './ring.js';

export type Cancel = (reason: unknown) => void;

/**
Scopes abort each other recursively. Past this depth they go on in a microtask, as child runs can nest deeper than the
stack.
*/
const maxAbortDepth = 100;
let abortDepth = 0;

/** A callback's place among those that a scope calls when it is aborted. */
export class Follower<Leader extends Scope = Scope> {
	readonly scope: Leader;
	readonly cancel: Cancel;
	older: Follower | undefined = undefined;
	newer: Follower | undefined = undefined;

	constructor(scope: Leader, cancel: Cancel) {
		this.scope = scope;
		this.cancel = cancel;
		scope.followers ??= new Ring();
		scope.followers.add(this);
	}

	leave(): void {
		if (this.older !== undefined) {
			this.scope.followers!.delete(this);
		}
	}
}

/** Something that can be aborted. Unlike an AbortController it costs next to nothing until its signal is asked for. */
export class Scope {
	aborted = false;
	reason: unknown = undefined;
	/** For `Follower` alone. */
	followers: Ring<Follower> | undefined = undefined;
	private controller: AbortController | undefined = undefined;

	get signal(): AbortSignal {
		if (this.controller === undefined) {
			this.controller = new AbortController();
			if (this.aborted) {
				this.controller.abort(this.reason);
			}
		}

		return this.controller.signal;
	}

	abort(reason: unknown): void {
		if (this.aborted) {
			return;
		}

		this.aborted = true;
		this.reason = reason;
		if (abortDepth < maxAbortDepth) {
			this.announce();
		} else {
			void resolved.then(this.announce.bind(this));
		}
	}

	onAbort(callback: Cancel): () => void {
		const follower = new Follower(this, callback);
		return follower.leave.bind(follower);
	}

	private announce(): void {
		abortDepth++;
		try {
			for (let oldest = this.followers?.oldest; oldest !== undefined; oldest = this.followers!.oldest) {
				oldest.leave();
				oldest.cancel(this.reason);
			}
		} finally {
			abortDepth--;
		}

		this.controller?.abort(this.reason);
	}
}

// One real listener for each signal: Node warns past ten, and adding one takes time in proportion to those already
// there.
const signalWatchers = new WeakMap<AbortSignal, Set<Cancel>>();

function notifyWatchers(this: AbortSignal): void {
	for (const callback of signalWatchers.get(this) ?? []) {
		callback(this.reason);
	}
}

function onSignal(signal: AbortSignal, callback: Cancel): () => void {
	const callbacks = signalWatchers.get(signal) ?? new Set();
	if (callbacks.size === 0) {
		signalWatchers.set(signal, callbacks);
		signal.addEventListener('abort', notifyWatchers);
	}

	callbacks.add(callback);
	return () => {
		if (callbacks.delete(callback) && callbacks.size === 0) {
			signal.removeEventListener('abort', notifyWatchers);
		}
	};
}

export type CancelSources = {
	readonly signal?: AbortSignal | undefined;
	readonly scope?: Scope | undefined;
	readonly timeout?: number | undefined;
	/** Names what timed out. A function, so that the words are only built when it does. */
	readonly subject?: () => string;
	/** Names what was running at that moment. */
	readonly running?: () => string | undefined;
};

/**
Every timeout and abort goes through here. Calls `cancel` at most once, at once if a source is aborted already.

@returns A function that stops watching, and leaves no timer or listener.
*/
export function watch({signal, scope, timeout, subject, running}: CancelSources, cancel: Cancel): () => void {
	const source = scope?.aborted ? scope : signal;
	if (source?.aborted) {
		cancel(source.reason);
		return noop;
	}

	const release = (): void => {
		clearTimeout(timer);
		leaveSignal?.();
		leaveScope?.();
	};

	const fire = (reason: unknown): void => {
		release();
		cancel(reason);
	};

	const leaveSignal = signal && onSignal(signal, fire);
	const leaveScope = scope?.onAbort(fire);
	let timer: ReturnType<typeof setTimeout> | undefined;
	if (timeout !== undefined && timeout !== Infinity) {
		timer = setTimeout(() => {
			const what = subject?.() ?? 'The operation';
			const place = running?.();
			fire(new TimeoutError(`${what} timed out after ${timeout} ms${place ? `, in ${place}` : ''}`, timeout));
		}, timeout);
	}

	return release;
}

/**
Settles as `pending` does, unless a source cancels first.

@param abandoned Takes over `pending` when it has been given up on.
*/
export function race<Value>(
	pending: PromiseLike<Value>,
	sources: CancelSources,
	abandoned: (late: Promise<Value>, reason: unknown) => void,
): Promise<Value> {
	const promise = Promise.resolve(pending);
	return new Promise((resolve, reject) => {
		const release = watch(sources, reason => {
			abandoned(promise, reason);
			reject(reason);
		});

		promise.then(
			value => {
				release();
				resolve(value);
			},
			(error: unknown) => {
				release();
				reject(error);
			},
		);
	});
}

/** Waits, and rejects at once when the scope is aborted. */
export function sleep(milliseconds: number, scope: Scope): Promise<void> {
	return new Promise((resolve, reject) => {
		const timer = setTimeout(() => {
			release();
			resolve();
		}, milliseconds);

		const release = watch({scope}, reason => {
			clearTimeout(timer);
			reject(reason);
		});
	});
}

export const abortError = (message: string): Error => Object.assign(new Error(message), {name: 'AbortError'});

/** Whether an error is only cancelled code acknowledging its cancellation, which is no news to anyone. */
export function echoesAbort(error: unknown, reason: unknown): boolean {
	const isCausedByIt = (): boolean =>
		isObject(error) && (error.name === 'AbortError' || (error.cause !== undefined && error.cause === reason));
	return Object.is(error, reason) || readSafely(isCausedByIt, false);
}
