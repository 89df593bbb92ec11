import {combine, isThenable} from '../../common/promises.js';
import {type Callable, type Invoke, nameOf, passed} from '../registry/registration.js';
import type {Next} from '../types/handlers.js';
import {Failure, logFailure} from './failure.js';
import type {RunState} from './run.js';
import {endSprint} from './sprint.js';
import {Turn} from './turn.js';

/** What listeners that started together have come to. Made only when there is something to note. */
class Batch {
	readonly #run: RunState;
	readonly #replies: unknown[] = [];
	readonly #failures: Array<{readonly index: number; readonly name: string; readonly error: unknown}> = [];
	readonly #pending: Array<Promise<void>> = [];
	#stops: number;

	constructor(run: RunState, stops: number) {
		this.#run = run;
		this.#stops = stops;
	}

	callFrom(listeners: readonly Callable[], index: number): this {
		for (; index < listeners.length && !this.#run.isOver; index++) {
			if (!listeners[index]!.removed) {
				this.call(listeners[index]!);
			}
		}

		return this;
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
		if (this.#run.isOver) {
			logFailure(this.#run, new Failure(error, 'listener', nameOf(listener)));
		} else {
			this.#failures.push({index, name: nameOf(listener), error});
		}
	}

	finish(turn: Turn, next: Next): unknown {
		if (this.#pending.length === 0 || this.#run.isOver) {
			return this.#conclude(turn, next);
		}

		// A listener that never ends must not keep its equals' failures from being logged.
		const release = this.#run.scope.onAbort(() => {
			this.#reportFailures(turn);
		});

		return Promise.all(this.#pending).then(() => {
			release();
			void this.#conclude(turn, next);
		});
	}

	#conclude(turn: Turn, next: Next): unknown {
		const replies = this.#run.isOver ? undefined : this.#run.ownExtras?.replies;
		for (const reply of this.#replies) {
			if (reply !== passed) {
				replies?.push(reply);
			}
		}

		return this.#reportFailures(turn) ? undefined : next();
	}

	#reportFailures(turn: Turn): boolean {
		const failures = this.#failures.splice(0).sort((a, b) => a.index - b.index);
		if (failures.length > 0) {
			turn.fail(combine(failures.map(({error}) => error), 'listeners'), failures[0]!.name);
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

/** Starts listeners of equal priority. Returns nothing if they are all done, and nobody will read their replies. */
function callTogether(listeners: readonly Callable[], run: RunState): Batch | undefined {
	const {stops, event} = run;
	if (run.ownExtras?.replies !== undefined) {
		return new Batch(run, stops).callFrom(listeners, 0);
	}

	let index = 0;
	let returned: unknown;
	try {
		for (; index < listeners.length && !run.isOver; index++) {
			const listener = listeners[index]!;
			returned = listener.removed ? undefined : listener.invoke.call(listener.context, run.data, event, run);
			if (returned !== undefined && isThenable(returned)) {
				break;
			}

			returned = undefined;
		}
	} catch (error) {
		const batch = new Batch(run, stops);
		batch.fail(listeners[index]!, error);
		return batch.callFrom(listeners, index + 1);
	}

	if (returned === undefined) {
		return undefined;
	}

	const batch = new Batch(run, stops);
	batch.take(listeners[index]!, returned);
	return batch.callFrom(listeners, index + 1);
}

/** Runs a plan that is one batch and nothing else. It needs a turn only if a listener fails or takes time (benchmark: sync listeners). */
export function walkListeners(listeners: readonly Callable[], run: RunState): void {
	const batch = callTogether(listeners, run);
	if (batch === undefined) {
		run.reachEnd();
		run.finish();
	} else {
		new Turn(run, ownStep((_data, _event, next: Next) => batch.finish(run.head!, next), listeners[0]), 0, undefined).play();
	}
}

function batchStep(listeners: readonly Callable[]): Callable {
	return ownStep((_data, _event, next: Next, run: RunState) => {
		// In a sprint there is no turn yet, and one is built only if the batch needs it.
		const turn = run.head;
		const batch = callTogether(listeners, run);
		return batch === undefined ? next() : batch.finish(turn ?? endSprint(run)!.at(-1)!, next);
	}, listeners[0]);
}

/** A step of the chain that is the library's own. */
export const ownStep = (invoke: Invoke, named?: Callable): Callable => ({
	kind: 'listener',
	invoke,
	context: undefined,
	id: named?.id,
	handler: named?.handler,
	removed: false,
	position: named?.position ?? 1,
});

/** One step for each priority. */
export function listenerSteps(listeners: ReadonlyArray<Callable & {readonly priority: number}>): Callable[] {
	const steps: Callable[] = [];
	for (let start = 0, end = 1; end <= listeners.length; end++) {
		if (listeners[end]?.priority !== listeners[start]!.priority) {
			steps.push(batchStep(listeners.slice(start, end)));
			start = end;
		}
	}

	return steps;
}
