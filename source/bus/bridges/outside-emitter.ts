import {quote} from '../../common/arguments.js';
import {logError} from '../../common/logger.js';
import type {Core} from '../../core/core.js';
import {ANY_EVENT, isPattern} from '../../core/names.js';
import type {Entrance} from '../../core/plan/plan.js';
import {isReasonToRun} from '../../core/plan/stages.js';
import type {Run} from '../../core/run/run.js';
import {walk} from '../../core/run/turn.js';
import type {EventName} from '../../core/types/events.js';
import type {Emitter} from '../types/options.js';
import type {DeclaredEvents} from '../watching/declared.js';
import {receiverCountOf} from '../watching/tallies.js';
import {awaitedEmitOf, countListeners, countTaps, isEventEmitter2, tapEmit} from './emit-tap.js';
import {awaitArrival, cross, emitArrival, takeTrail, trailOf} from './trail.js';

/** Keeps a bus and its `eventEmitter` in step. */
export class OutsideEmitter {
	readonly emitter: Emitter;
	readonly #core: Core;
	readonly #declared: DeclaredEvents;
	readonly #retained: ReadonlySet<EventName>;
	/** Our listener on the emitter, for each name that the bus receives or retains. */
	readonly #relays = new Map<EventName, (data: unknown) => unknown>();
	/** Patterns that are a reason to run. While there are any, names without a relay are heard through a tap. */
	readonly #patterns = new Set<EventName>();
	#untap: (() => void) | undefined;
	/** While there are relays on an EventEmitter2, it is wrapped so that they can tell `emitAsync` from `emit`. */
	#unwrap: (() => void) | undefined;

	constructor(core: Core, emitter: Emitter, declared: DeclaredEvents, retained: ReadonlySet<EventName>) {
		this.#declared = declared;
		this.#core = core;
		this.#retained = retained;
		this.emitter = emitter;
		this.updateAll();
	}

	updateAll(): void {
		for (const event of [...this.#core.registry.buckets.names(), ...this.#retained]) {
			this.update(event);
		}
	}

	/** Follows a change to what is registered under a name. */
	update(event: EventName): void {
		const isWanted = !this.#core.destroyed && (this.#isReceived(event) || this.#retained.has(event));
		if (isPattern(event)) {
			if (isWanted) {
				this.#patterns.add(event);
			} else {
				this.#patterns.delete(event);
			}

			this.#updateTap();
			return;
		}

		const relay = this.#relays.get(event);
		if (isWanted && relay === undefined) {
			const added = (data: unknown): unknown => this.#hear(event, data, true);
			this.#relays.set(event, added);
			this.emitter.on(event, added);
			if (isEventEmitter2(this.emitter)) {
				this.#unwrap ??= tapEmit(this.emitter);
			}
		} else if (!isWanted && relay !== undefined) {
			this.#relays.delete(event);
			this.emitter.off(event, relay);
			if (this.#relays.size === 0) {
				this.#unwrap?.();
				this.#unwrap = undefined;
			}
		}
	}

	/** Shares each run's event before it goes on to a limit, if there is one. */
	entranceBefore(following: Entrance | undefined): Entrance {
		return (run, report) => {
			this.share(run);
			if (following === undefined || run.isOver) {
				walk(run);
			} else {
				following(run, report);
			}
		};
	}

	/** Passes an emit on the bus to the emitter's other listeners. */
	share({event, handle}: Run): void {
		const {emitter} = this;
		const ownListeners = this.#relays.has(event) ? 1 : 0;
		const ownTaps = this.#untap === undefined ? 0 : 1;
		if (countListeners(emitter, event) <= ownListeners && countTaps(emitter) <= ownTaps) {
			return;
		}

		const trail = trailOf(this.#core, handle);
		if (trail.has(emitter, event)) {
			return;
		}

		try {
			cross(emitter, event, handle.data, trail.to(emitter, event), () => emitter.emit(event, handle.data));
		} catch (error) {
			// Node throws the data of an `error` event that nobody took. To the bus that is an ordinary name.
			if (countListeners(emitter, event) > 0 || event !== 'error') {
				logError(this.#core.logger, `a listener for event ${quote(event)} on the eventEmitter failed`, error);
			}
		}
	}

	#isReceived(event: EventName): boolean {
		const bucket = this.#core.registry.buckets.get(event);
		if (bucket === undefined) {
			return false;
		}

		return event === ANY_EVENT ? [...bucket.registrations].some(isReasonToRun) : receiverCountOf(bucket) > 0;
	}

	/** Starts a run. If the emitter's caller waits for it, this gives the promise for its result. */
	#hear(event: EventName, data: unknown, isRelayed: boolean): Promise<unknown> | undefined {
		const core = this.#core;
		const trail = takeTrail(this.emitter, event, data, this);
		if (trail.has(core, event)) {
			return undefined;
		}

		const awaited = awaitedEmitOf(this.emitter);
		if (awaited === undefined) {
			emitArrival(core, event, data, trail.to(core, event));
			return undefined;
		}

		return awaited.join(awaitArrival(core, event, data, trail.to(core, event)), core.logger, isRelayed);
	}

	#updateTap(): void {
		if (this.#patterns.size === 0) {
			this.#untap?.();
			this.#untap = undefined;
			return;
		}

		this.#untap ??= tapEmit(this.emitter, (event, data) => {
			// Node announces every `on` and `off`, ours included, as events of its own.
			const takes =
				!this.#relays.has(event)
				&& event !== 'newListener'
				&& event !== 'removeListener'
				&& this.#declared.allows(event)
				&& !this.#core.planner.planFor(event).skips;
			if (takes) {
				void this.#hear(event, data, false);
			}

			return takes;
		});
	}
}
