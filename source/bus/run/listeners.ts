import {combine, isThenable} from '../../common/promises.js';
import {type Callable, type Invoke, nameOf, passed} from '../registry/registration.js';
import type {Next} from '../types/handlers.js';
import type {RunState} from './run.js';
import type {Turn} from './turn.js';

/** What listeners that started together have come to. Made only when there is something to note. */
class Batch {
	readonly #run: RunState;
	readonly #turn: Turn;
	readonly #replies: unknown[] = [];
	readonly #failures: Array<{readonly index: number; readonly name: string; readonly error: unknown}> = [];
	readonly #pending: Array<Promise<void>> = [];
	#stops: number;

	constructor(run: RunState, turn: Turn, stops: number) {
		this.#run = run;
		this.#turn = turn;
		this.#stops = stops;
	}

	call(listener: Callable): void {
		const run = this.#run;
		const timed = run.ownExtras?.isObserved ? run.core.observer.timer(listener, run.event) : undefined;
		try {
			this.take(listener, listener.invoke.call(listener.context, run.data, run.event, run), timed);
		} catch (error) {
			timed?.(false);
			this.fail(listener, error);
		}
	}

	take(listener: Callable, returned: unknown, timed?: (wasPassedOver: boolean) => void): void {
		const index = this.#replies.push(passed) - 1;
		const reply = (value: unknown): void => {
			timed?.(value === passed);
			this.#replies[index] = value;
			this.#noteStop(listener);
		};

		if (isThenable(returned)) {
			this.#noteStop(listener);
			this.#pending.push(Promise.resolve(returned).then(reply, (error: unknown) => {
				timed?.(false);
				this.fail(listener, error, index);
			}));
		} else {
			reply(returned);
		}
	}

	fail(listener: Callable, error: unknown, index = this.#replies.push(passed) - 1): void {
		this.#failures.push({index, name: nameOf(listener), error});
		if (this.#run.isOver) {
			this.#reportFailures();
		}
	}

	finish(next: Next): unknown {
		if (this.#pending.length === 0 || this.#run.isOver) {
			return this.#conclude(next);
		}

		// A listener that never ends must not keep its equals' failures from being logged.
		const release = this.#run.scope.onAbort(() => {
			this.#reportFailures();
		});

		return Promise.all(this.#pending).then(() => {
			release();
			void this.#conclude(next);
		});
	}

	#conclude(next: Next): unknown {
		const replies = this.#run.isOver ? undefined : this.#run.ownExtras?.replies;
		for (const reply of this.#replies) {
			if (reply !== passed) {
				replies?.push(reply);
			}
		}

		return this.#reportFailures() ? undefined : next();
	}

	#reportFailures(): boolean {
		const failures = this.#failures.splice(0).sort((a, b) => a.index - b.index);
		if (failures.length > 0) {
			this.#turn.fail(combine(failures.map(({error}) => error), 'listeners'), failures[0]!.name);
		}

		return failures.length > 0;
	}

	/** Listeners share one turn, so a stop is put down to the first that returns after it. */
	#noteStop(listener: Callable): void {
		const run = this.#run;
		if (run.stops !== this.#stops && run.status === 'stopped' && !run.isOver) {
			this.#stops = run.stops;
			run.source = nameOf(listener);
		}
	}
}

function callTogether(listeners: readonly Callable[]): Invoke {
	return (_data, event, next: Next, run: RunState) => {
		const turn = run.head!;
		const {stops} = run;
		let batch = run.ownExtras?.replies === undefined ? undefined : new Batch(run, turn, stops);

		for (let index = 0; index < listeners.length && !run.isOver; index++) {
			const listener = listeners[index]!;
			if (listener.removed) {
				continue;
			}

			if (batch !== undefined) {
				batch.call(listener);
				continue;
			}

			// Synchronous listeners whose replies nobody will read need no Batch (benchmark: five listeners).
			try {
				const returned = listener.invoke.call(listener.context, run.data, event, run);
				if (isThenable(returned)) {
					(batch = new Batch(run, turn, stops)).take(listener, returned);
				}
			} catch (error) {
				(batch = new Batch(run, turn, stops)).fail(listener, error);
			}
		}

		return batch === undefined ? next() : batch.finish(next);
	};
}

/** A step of the chain that is the library's own. */
export const ownStep = (invoke: Invoke, named?: Callable): Callable => ({
	kind: 'listener', invoke, context: undefined, id: named?.id, handler: named?.handler, removed: false, position: named?.position ?? 1,
});

/** One step for each priority. */
export function listenerSteps(listeners: ReadonlyArray<Callable & {readonly priority: number}>): Callable[] {
	const steps: Callable[] = [];
	for (let start = 0, end = 1; end <= listeners.length; end++) {
		if (listeners[end]?.priority !== listeners[start]!.priority) {
			steps.push(ownStep(callTogether(listeners.slice(start, end)), listeners[start]));
			start = end;
		}
	}

	return steps;
}
