import {combine, isThenable} from '../../common/promises.js';
import {type Callable, current, nameOf, ownStep, passed, titleOf} from '../registry/registration.js';
import type {Next} from '../types/handlers.js';
import type {RunFailure} from './failure.js';
import type {RunHandle} from './handle.js';
import type {OpenTurn} from './route.js';
import {putStopDownTo, Run} from './run.js';
import {callWatched} from './watcher.js';

/** One call of listeners that start together. They share a turn. */
export class Batch {
	readonly #run: Run;
	readonly #turn: OpenTurn;
	readonly #replies: unknown[] = [];
	#failures: Array<{readonly index: number; readonly failure: RunFailure}> | undefined;
	#pending: Map<Callable, Promise<void>> | undefined;
	#stops: number;

	constructor(run: Run, turn: OpenTurn) {
		this.#run = run;
		this.#turn = turn;
		this.#stops = run.stops;
	}

	/** Calls the listeners from `index` on, and goes on when all have ended. Returns what their step is to return. */
	run(listeners: readonly Callable[], index: number, next: Next): unknown {
		for (; index < listeners.length && !this.#run.isOver; index++) {
			const listener = current(listeners[index]!);
			if (listener !== undefined) {
				this.#call(listener);
			}
		}

		const pending = this.#pending;
		if (pending === undefined) {
			return this.#conclude(next);
		}

		return Promise.all(pending.values()).then(() => {
			void this.#conclude(next);
		});
	}

	take(listener: Callable, returned: unknown): void {
		const index = this.#reserveReply();
		if (!isThenable(returned)) {
			this.#reply(listener, index, returned);
			return;
		}

		const pending = (this.#pending ??= new Map<Callable, Promise<void>>());
		this.#turn.waitsFor ??= () =>
			Array.from(pending.keys(), running => titleOf(running))
				.slice(0, 10)
				.join(' and ');
		this.#noteStop(listener);
		pending.set(
			listener,
			Promise.resolve(returned).then(
				value => {
					pending.delete(listener);
					this.#reply(listener, index, value);
				},
				(error: unknown) => {
					pending.delete(listener);
					this.fail(listener, error, index);
				},
			),
		);
	}

	fail(listener: Callable, error: unknown, index = this.#reserveReply()): void {
		const failure = this.#run.noteFailure(error, titleOf(listener), nameOf(listener));
		this.#failures ??= [];
		this.#failures.push({index, failure});
	}

	/** Replies stand in the order of the calls, whenever they come. Gives the index of a new one. */
	#reserveReply(): number {
		this.#replies.push(passed);
		return this.#replies.length - 1;
	}

	#call(listener: Callable): void {
		const {handle, watcher} = this.#run;
		try {
			const returned =
				watcher === undefined
					? listener.invoke.call(listener.context, handle.data, handle.event, handle)
					: callWatched(watcher, listener, handle.data, handle.event, handle);
			this.take(listener, returned);
		} catch (error) {
			this.fail(listener, error);
		}
	}

	#reply(listener: Callable, index: number, value: unknown): void {
		this.#replies[index] = value;
		this.#noteStop(listener);
	}

	#conclude(next: Next): unknown {
		const replies = this.#run.recipient?.replies;
		if (replies !== undefined) {
			for (const reply of this.#replies) {
				if (reply !== passed) {
					replies.push(reply);
				}
			}
		}

		// An abort has logged them.
		if (this.#failures === undefined || this.#run.isOver) {
			return next();
		}

		const failures = this.#failures.sort((a, b) => a.index - b.index).map(({failure}) => failure);
		for (const failure of failures) {
			failure.deliver();
		}

		const errors = failures.map(({error}) => error);
		const sources = failures.map(({source}) => source);
		this.#turn.fail(combine(errors, 'listeners', sources), sources[0]);
		return undefined;
	}

	/** A stop is put down to the first listener that returns after it. */
	#noteStop(listener: Callable): void {
		if (this.#run.stops !== this.#stops) {
			this.#stops = this.#run.stops;
			putStopDownTo(this.#run, nameOf(listener));
		}
	}
}

function batchStep(listeners: readonly Callable[]): Callable {
	return ownStep((_data, _event, next: Next, handle: RunHandle) => {
		const run = Run.of(handle);
		return new Batch(run, run.latestTurn!).run(listeners, 0, next);
	}, listeners);
}

/** One step for each priority. */
export function listenerSteps(listeners: ReadonlyArray<Callable & {readonly priority: number}>): Callable[] {
	const steps: Callable[] = [];
	let start = 0;
	for (let end = 1; end <= listeners.length; end++) {
		if (listeners[end]?.priority !== listeners[start]!.priority) {
			steps.push(batchStep(listeners.slice(start, end)));
			start = end;
		}
	}

	return steps;
}
