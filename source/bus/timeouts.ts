import {quote} from '../common/arguments.js';
import {watch} from '../common/cancellation.js';
import {addPart, Failure, Owner} from '../common/owner.js';
import {isThenable, noop, quietRejection} from '../common/promises.js';
import type {Untyped} from '../common/untyped.js';
import {turnOf} from '../core/options/forms.js';
import {afterKind, errorKind, handlerKind, type Invoke, type Kind} from '../core/registry/registration.js';
import type {RunHandle} from '../core/run/handle.js';
import {Run} from '../core/run/run.js';
import type {EventName} from '../core/types/events.js';
import type {Next} from '../core/types/handlers.js';
import {TimedHandle} from './timed-handle.js';

// The option `timeout` of handlers, listeners and hooks.

/** Gives a title such as `handler "auth"`. */
type Title = () => string;

/** One call that has a timeout. It has an owner of its own, so that it can be given up on while its run goes on. */
class TimedCall {
	readonly owner: Owner;
	isTicking = true;
	/** To be called when the code has ended. */
	end = noop;
	hasTimedOut = false;
	#view: TimedHandle | undefined;
	readonly #event: EventName;
	readonly #title: Title;
	readonly #unwatch: () => void;

	constructor(run: Run, owner: Owner, timeout: number, title: Title, onTimeout: (reason: unknown) => void) {
		this.owner = owner;
		this.#event = run.event;
		this.#title = title;
		this.#unwatch = watch({timeout, scope: owner, subject: () => `The ${this.#subject}`}, reason => {
			if (!owner.aborted) {
				this.hasTimedOut = true;
				this.end = owner.abandon(title());
				if (this.#view === undefined) {
					owner.abort(reason);
				} else {
					this.#view.cutOff(reason);
				}

				onTimeout(reason);
			}
		});
	}

	get #subject(): string {
		return `${this.#title()} of event ${quote(this.#event)}`;
	}

	stopClock(): void {
		this.isTicking = false;
		this.#unwatch();
	}

	/** Makes the call, for code that gets the `run`. */
	make(run: Run, stop: Run['stop'], call: (handle: RunHandle) => unknown): unknown {
		const view = new TimedHandle(this.owner, run, stop);
		this.#view = view;
		return view.within(() => call(view.handle));
	}

	/** Takes a failure that came after the timeout. */
	logLate(error: unknown): void {
		new Failure(this.owner, error, `${this.#subject} failed, and had been given up on`).log();
	}

	/** The code has ended with a failure, after the timeout. */
	failLate(error: unknown): void {
		this.logLate(error);
		this.end();
	}
}

/** Settles as the call's promise does, or with its timeout. */
function untilTimeout(
	begin: (onTimeout: (reason: unknown) => void) => TimedCall,
	call: (timed: TimedCall) => unknown,
): unknown {
	let giveUp: (reason: unknown) => void = noop;
	const timed = begin(reason => {
		giveUp(reason);
	});

	let returned: unknown;
	try {
		returned = call(timed);
	} finally {
		if (!isThenable(returned)) {
			timed.stopClock();
		}
	}

	const pending = returned;
	if (!isThenable(pending)) {
		return returned;
	}

	return new Promise((resolve, reject) => {
		giveUp = reject;
		Promise.resolve(pending).then(
			value => {
				timed.stopClock();
				timed.end();
				resolve(value);
			},
			(error: unknown) => {
				timed.stopClock();
				if (timed.hasTimedOut) {
					timed.failLate(error);
				} else {
					reject(error);
				}
			},
		);
	});
}

/** For listeners and before hooks: the clock stops when their promise settles. */
function withPromiseTimeout(invoke: Invoke, timeout: number, title: Title): Invoke {
	return function (data, event, handle: RunHandle) {
		const run = Run.of(handle);
		return untilTimeout(
			onTimeout => new TimedCall(run, addPart(run.owner), timeout, title, onTimeout),
			timed =>
				timed.make(
					run,
					result => {
						if (!timed.hasTimedOut) {
							run.stop(result);
						}
					},
					given => invoke.call(this, data, event, given),
				),
		);
	};
}

/** An after hook runs when its run is over, so no abort reaches it. */
function withAfterTimeout(invoke: Invoke, timeout: number, title: Title): Invoke {
	return function (data, event, outcome: unknown, run: Run) {
		return untilTimeout(
			onTimeout => new TimedCall(run, new Owner(run.host.logger, run.owner), timeout, title, onTimeout),
			() => invoke.call(this, data, event, outcome),
		);
	};
}

/** For what has `next` and `run` as its last parameters: the clock stops when that is called or the turn ends. */
function withTurnTimeout(invoke: Invoke, timeout: number, title: Title, isCallback: boolean): Invoke {
	return function (...parameters: Untyped[]) {
		const [next, handle] = parameters.splice(-2) as [Next, RunHandle];
		const turn = turnOf(handle);
		const {run} = turn;
		const timed = new TimedCall(run, addPart(run.owner), timeout, title, turn.threw.bind(turn));
		turn.whenEnded(timed.stopClock.bind(timed));

		// With `callback`, these two are how the code says that it has ended.
		const endLate = (): void => {
			if (isCallback) {
				timed.end();
			}
		};

		const stop = (result: unknown): void => {
			if (timed.hasTimedOut) {
				endLate();
			} else {
				run.stop(result);
			}
		};

		const timedNext: Next = error => {
			if (!timed.hasTimedOut) {
				timed.stopClock();
				return TimedHandle.outside(() => next(error));
			}

			if (error !== undefined && error !== null) {
				timed.logLate(error);
			}

			endLate();
			return quietRejection(timed.owner.reason);
		};

		const returned = timed.make(run, stop, given =>
			Reflect.apply(invoke, this, [...(parameters as unknown[]), timedNext, given]),
		);
		if (!isThenable(returned) || !timed.isTicking) {
			return returned;
		}

		return Promise.resolve(returned).then(
			value => {
				if (!timed.hasTimedOut) {
					return value;
				}

				if (!isCallback) {
					timed.end();
				}

				return undefined;
			},
			(error: unknown) => {
				if (!timed.hasTimedOut) {
					throw error;
				}

				timed.failLate(error);
			},
		);
	};
}

export function withTimeout(kind: Kind, invoke: Invoke, timeout: number, title: Title, isCallback: boolean): Invoke {
	if (kind === handlerKind || kind === errorKind) {
		return withTurnTimeout(invoke, timeout, title, isCallback);
	}

	return kind === afterKind ? withAfterTimeout(invoke, timeout, title) : withPromiseTimeout(invoke, timeout, title);
}
