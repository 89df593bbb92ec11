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
import type {Declared} from '../watching/declared.js';
import {receiverCountOf} from '../watching/tallies.js';
import {awaitedEmitOf, countListeners, countTaps, isEventEmitter2, tapEmit} from './emit-tap.js';
import {awaitArrival, cross, emitArrival, takeTrail, trailOf} from './trail.js';

/** Keeps a bus and its `eventEmitter` in step. */
export class OutsideEmitter {
	readonly emitter: Emitter;
	readonly #core: Core;
	readonly #declared: Declared;
	readonly #retained: ReadonlySet<EventName>;
	/** Our listener on the emitter, for each name that the bus receives or retains. */
	readonly #relays = new Map<EventName, (data: unknown) => unknown>();
	/** Patterns that are a reason to run. While there are any, names without a relay are heard through a tap. */
	readonly #patterns = new Set<EventName>();
	#untap: (() => void) | undefined;
	/** While there are relays on an EventEmitter2, it is wrapped so that they can tell `emitAsync` from `emit`. */
	#unwrap: (() => void) | undefined;

	constructor(core: Core, emitter: Emitter, declared: Declared, retained: ReadonlySet<EventName>) {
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
		const {registry, destroyed} = this.#core;
		const bucket = registry.buckets.get(event);
		const receivers =
			bucket === undefined
				? 0
				: event === ANY_EVENT
					? [...bucket.registrations].filter(isReasonToRun).length
					: receiverCountOf(bucket);
		const isWanted = !destroyed && (receivers > 0 || this.#retained.has(event));

		if (isPattern(event)) {
			this.#patterns[isWanted ? 'add' : 'delete'](event);
			this.#updateTap();
			return;
		}

		const relay = this.#relays.get(event);
		if (isWanted && relay === undefined) {
			const added = (data: unknown): unknown => this.#hear(event, data, true);
			this.#relays.set(event, added);
			this.emitter.on(event, added);
			this.#unwrap ??= isEventEmitter2(this.emitter) ? tapEmit(this.emitter) : undefined;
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
			void (following === undefined || run.isOver ? walk(run) : following(run, report));
		};
	}

	/** Passes an emit on the bus to the emitter's other listeners. */
	share({event, handle}: Run): void {
		const {emitter} = this;
		const hasOthers =
			countListeners(emitter, event) > (this.#relays.has(event) ? 1 : 0) || countTaps(emitter) > (this.#untap ? 1 : 0);
		const trail = hasOthers ? trailOf(this.#core, handle) : undefined;
		if (trail === undefined || trail.has(emitter, event)) {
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
