import {argumentError} from '../../common/arguments.js';
import {addTo, deleteFrom} from '../../common/set-index.js';
import type {Address} from '../../core/addressing.js';
import {type Binding, registrationFor, upcomingOrder} from '../../core/binding.js';
import type {Core} from '../../core/core.js';
import {matches} from '../../core/names.js';
import {onlyIf} from '../../core/options/conditions.js';
import type {Draft, Entrance} from '../../core/plan/plan.js';
import {
	beforeKind,
	type Callable,
	current,
	handlerKind,
	type Invoke,
	listenerKind,
	ownStep,
} from '../../core/registry/registration.js';
import type {RunHandle} from '../../core/run/handle.js';
import {walk} from '../../core/run/turn.js';
import type {EventName} from '../../core/types/events.js';
import type {Next} from '../../core/types/handlers.js';
import {findEnabled} from '../enabled.js';
import {type DeclaredEvents, exactNames} from '../watching/declared.js';
import {callAlone} from './call-alone.js';

type Replay = {readonly binding: Binding; readonly invoke: Invoke};

/** The latest data of the events named in the bus option `retain`, and the listeners that are to end on it. */
export class RetainedEvents {
	readonly names: ReadonlySet<EventName>;
	readonly #core: Core;
	readonly #latest = new Map<EventName, {readonly data: unknown; readonly emit: number}>();
	/** The number of each run's emit, as runs may overtake each other. */
	readonly #emits = new WeakMap<RunHandle, number>();
	readonly #replays = new Map<EventName, Set<Replay>>();
	#emitCount = 0;
	/** The last emit before `clear()`. */
	#clearedAt = 0;

	constructor(core: Core, declared: DeclaredEvents, names: unknown) {
		this.#core = core;
		this.names = exactNames('retain', names);
		for (const event of this.names) {
			declared.check(event);
		}
	}

	/** Numbers a run as it is emitted, if anything can hold it up on its way to the listeners. */
	entranceBefore(draft: Draft, following: Entrance | undefined): Entrance | undefined {
		if (
			!this.names.has(draft.event)
			|| (following === undefined && draft.find(beforeKind).length + draft.find(handlerKind).length === 0)
		) {
			return following;
		}

		return (run, report) => {
			this.#emits.set(run.handle, ++this.#emitCount);
			if (following === undefined) {
				walk(run);
			} else {
				following(run, report);
			}
		};
	}

	/** Goes just before the listeners, so that a replay shows what they were shown, and nothing that was vetoed. */
	stepFor(draft: Draft): Callable | undefined {
		// An emit that is narrowed to a group may have gone round another group's handler that would have stopped it.
		if (
			!this.names.has(draft.event)
			|| (draft.filter !== undefined
				&& draft.find(handlerKind).length < findEnabled(this.#core, draft.event, handlerKind).length)
		) {
			return undefined;
		}

		const planned = draft.find(listenerKind);
		const plannedBefore = upcomingOrder();
		return ownStep((data, event, next: Next, handle: RunHandle) => {
			const emit = this.#emits.get(handle) ?? ++this.#emitCount;
			if (emit <= this.#clearedAt || this.#isOvertaken(event, emit)) {
				return next();
			}

			this.#latest.set(event, {data, emit});
			if (this.#replays.has(event)) {
				this.#emits.set(handle, emit);
			}

			// Whoever began to listen while the run was under way does not join it, and was shown older data.
			for (const replay of [...(this.#replays.get(event) ?? [])]) {
				const listener = registrationFor(replay.binding, event);
				if (
					listener !== undefined
					&& listener.order >= plannedBefore
					&& !planned.some(other => current(other) === listener)
				) {
					this.#replay(replay, event);
				}
			}

			return next();
		});
	}

	/** An event that nobody receives passes no handler, so it is not retained where a guard should have seen it. */
	noteUnheard(event: EventName, data: unknown): void {
		if (
			this.names.has(event)
			&& ![beforeKind, handlerKind].some(kind => findEnabled(this.#core, event, kind).some(({isGuard}) => isGuard))
		) {
			this.#latest.set(event, {data, emit: ++this.#emitCount});
		}
	}

	/** Has a listener with `replay` passed over by a run whose data is older than what it has been shown. */
	withoutStale(invoke: Invoke): Invoke {
		return onlyIf(
			(_data, event, handle: RunHandle) => !this.#isOvertaken(event, this.#emits.get(handle) ?? Infinity),
			invoke,
		);
	}

	/** Checks that a listener with `replay` is for retained names. Returns the function that starts its replay. */
	prepareReplay(addresses: readonly Address[], binding: Binding, invoke: Invoke): () => void {
		const replay = {binding, invoke};
		const events = new Set(
			addresses.flatMap(({event}) => {
				const names = [...this.names].filter(name => matches(event, name));
				if (names.length === 0) {
					throw argumentError('event', 'named in the bus option `retain`, as `replay` is set', event);
				}

				return names;
			}),
		);

		return () => {
			for (const event of events) {
				addTo(this.#replays, event, replay);
				binding.onEnd(() => {
					deleteFrom(this.#replays, event, replay);
				});

				this.#replay(replay, event);
			}
		};
	}

	clear(): void {
		this.#latest.clear();
		this.#clearedAt = this.#emitCount;
	}

	#isOvertaken(event: EventName, emit: number): boolean {
		return emit < (this.#latest.get(event)?.emit ?? 0);
	}

	#replay({binding, invoke}: Replay, event: EventName): void {
		const listener = registrationFor(binding, event);
		if (listener !== undefined && this.#latest.has(event) && !this.#core.planner.refuses(event)) {
			callAlone(this.#core, listener, invoke, event, this.#latest.get(event)!.data);
		}
	}
}
