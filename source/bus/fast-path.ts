import {isThenable, resolved} from '../common/promises.js';
import type {Dispatcher} from '../core/dispatcher.js';
import type {Shortcut} from '../core/plan/plan.js';
import type {Callable} from '../core/registry/registration.js';
import {type ControlSource, RunHandle} from '../core/run/handle.js';
import {Batch} from '../core/run/listeners.js';
import {Caller} from '../core/run/report.js';
import type {Route} from '../core/run/route.js';
import {type Host, Run} from '../core/run/run.js';
import {maxNestedTurns, stack} from '../core/run/stack.js';
import {movedOn, Turn} from '../core/run/turn.js';
import type {EventName} from '../core/types/events.js';

/*
While every handler calls `next()` once, and neither handlers nor listeners return anything of note, two numbers say all
that a run and its turns would: how far the chain has got, and how far it has unwound. The fast path keeps just those
(benchmarks: sync handlers, sync listeners). At the first sign of anything else it builds the run and the turns that it
skipped, and they take over. No other file knows how it works, and a `CoreEmitter` does without it.
*/

const maxSteps = 32;

const mayBeFast = ({needsRun, handler}: Callable): boolean =>
	!needsRun && Object.prototype.toString.call(handler) !== '[object AsyncFunction]';

/** Whether the fast path is worth trying. Trying it in vain is slower, and no different. */
export const suitsFastPath = (steps: readonly Callable[]): boolean =>
	steps.length <= maxSteps && steps.every(step => (step.listeners ?? [step]).every(mayBeFast));

/** A turn that the fast path skipped. */
class SkippedTurn extends Turn {
	catchUp(hasMovedOn: boolean, hasReturned: boolean): void {
		this.flags = hasMovedOn ? movedOn : 0;
		if (hasReturned) {
			this.end();
		}
	}
}

class FastPath implements ControlSource {
	readonly handle: RunHandle;
	/** Once they have taken over. */
	private takenOver: {readonly run: Run; readonly turns: readonly Turn[]} | undefined = undefined;
	private readonly host: Host;
	private readonly route: Route;
	private readonly isAwaited: boolean;
	/** The index of the step that started last, and -1 once the turns have taken over. */
	private reached = 0;
	/** How many steps have returned. */
	private unwound = 0;

	constructor(host: Host, route: Route, event: EventName, data: unknown, isAwaited: boolean) {
		this.handle = new RunHandle(this, event, data);
		this.host = host;
		this.route = route;
		this.isAwaited = isAwaited;
	}

	get control(): Run {
		return this.handOver().run;
	}

	/** Returns the run if there had to be one. Otherwise it has completed, and the handle has its result. */
	walk(): Run | undefined {
		void this.call(0);
		return this.takenOver?.run;
	}

	/** Calls the step at `index`, and returns what the `next()` before it gives. */
	private call(index: number): Promise<void> {
		const step = this.route.steps[index];
		if (step === undefined) {
			return this.reachEnd(index);
		}

		// The first step was planned a moment ago, so there is always one before a step that has gone.
		if (step.removed) {
			return this.turnAt(index - 1).next(undefined);
		}

		this.reached = index;
		if (step.listeners !== undefined) {
			return this.callListeners(step.listeners, index);
		}

		const {handle} = this;
		stack.turns++;
		try {
			const returned = step.invoke.call(
				step.context,
				handle.data,
				handle.event,
				(error?: unknown) =>
					this.reached === index && error === undefined ? this.call(index + 1) : this.turnAt(index).next(error),
				handle,
			);
			if (this.reached > index && (returned === undefined || returned === resolved) && !this.host.lifetime.aborted) {
				this.unwound++;
				return resolved;
			}

			this.turnAt(index).take(returned);
		} catch (error) {
			this.turnAt(index).threw(error);
		}

		return this.promiseBefore(index);
	}

	private callListeners(listeners: readonly Callable[], index: number): Promise<void> {
		const {handle} = this;
		let position = 0;
		let returned: unknown;
		let failure: {readonly error: unknown} | undefined;
		try {
			for (; position < listeners.length; position++) {
				const listener = listeners[position]!;
				if (listener.removed) {
					return this.finishBatch(listeners, index, position);
				}

				returned = listener.invoke.call(listener.context, handle.data, handle.event, handle);
				if (this.reached !== index || (returned !== undefined && isThenable(returned))) {
					break;
				}
			}
		} catch (error) {
			failure = {error};
		}

		if (position < listeners.length) {
			return this.finishBatch(listeners, index, position + 1, failure ?? {returned});
		}

		const promise = this.call(index + 1);
		if (this.reached > index) {
			this.unwound++;
			return resolved;
		}

		this.turnAt(index).take(promise);
		return this.promiseBefore(index);
	}

	/** @param previous What came of the listener before `position`, if it is of note. */
	private finishBatch(
		listeners: readonly Callable[],
		index: number,
		position: number,
		previous?: {readonly error: unknown} | {readonly returned: unknown},
	): Promise<void> {
		const turn = this.turnAt(index);
		const batch = new Batch(turn.run, turn);
		if (previous !== undefined && 'error' in previous) {
			batch.fail(listeners[position - 1]!, previous.error);
		} else if (previous !== undefined) {
			batch.take(listeners[position - 1]!, previous.returned);
		}

		turn.take(batch.run(listeners, position, error => turn.next(error)));
		return this.promiseBefore(index);
	}

	private reachEnd(index: number): Promise<void> {
		const {handle} = this;
		if (this.host.lifetime.aborted) {
			return this.turnAt(index - 1).next(undefined);
		}

		this.reached = index;
		if (handle.result === undefined) {
			handle.result = handle.data;
		}

		return resolved;
	}

	private promiseBefore(index: number): Promise<void> {
		const turn = this.turnAt(index);
		return turn.parent?.promiseFor(turn) ?? resolved;
	}

	private turnAt(index: number): Turn {
		return this.handOver().turns[index]!;
	}

	private handOver(): {readonly run: Run; readonly turns: readonly Turn[]} {
		if (this.takenOver === undefined) {
			const {reached, unwound, route} = this;
			const run = new Run(this.host, route, this.handle, undefined, this.isAwaited);
			const turns: SkippedTurn[] = [];
			for (let index = 0; index <= reached && index < route.steps.length; index++) {
				turns.push(new SkippedTurn(run, route.steps[index]!, index, turns.at(-1)));
			}

			this.reached = -1;
			this.takenOver = {run, turns};
			for (const turn of turns.toReversed()) {
				turn.catchUp(turn.index < reached, turn.index < reached && turn.index >= reached - unwound);
			}
		}

		return this.takenOver;
	}
}

/** Hands a run that the fast path could not finish to its caller. */
function answerFor(run: Run, isAwaited: boolean): unknown {
	const caller = isAwaited ? new Caller() : undefined;
	if (run.isOver) {
		caller?.tell(run);
	} else {
		run.recipient = caller;
		run.outliveEmit();
	}

	return caller?.promise ?? true;
}

export const fastPathOf =
	(dispatcher: Dispatcher): Shortcut =>
	(route, event, data, answer) => {
		const {depth} = dispatcher;
		const {emits, turns} = stack;
		if (
			answer === 'outcome'
			|| depth + stack.carriedEmits >= dispatcher.maxDepth
			|| turns > maxNestedTurns - maxSteps
		) {
			return undefined;
		}

		const isAwaited = answer === 'result';
		const fast = new FastPath(dispatcher, route, event, data, isAwaited);
		let run: Run | undefined;
		dispatcher.depth = depth + 1;
		stack.emits = emits + 1;
		try {
			run = fast.walk();
		} finally {
			dispatcher.depth = depth;
			stack.emits = emits;
			stack.turns = turns;
		}

		if (run !== undefined) {
			return answerFor(run, isAwaited);
		}

		return isAwaited ? Promise.resolve(fast.handle.result) : true;
	};
