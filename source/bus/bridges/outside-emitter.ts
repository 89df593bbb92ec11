import {quote} from '../../common/arguments.js';
import {logError} from '../../common/logger.js';
import type {Core} from '../../core/core.js';
import {ANY_EVENT, isPattern} from '../../core/names.js';
import type {Entrance} from '../../core/plan/plan.js';
import {isAudience} from '../../core/plan/stages.js';
import type {Run} from '../../core/run/run.js';
import {walk} from '../../core/run/turn.js';
import type {EventName} from '../../core/types/events.js';
import type {Emitter} from '../types/options.js';
import type {Declared} from '../watching/declared.js';
import {countTaps, tapEmit} from './emit-tap.js';
import {cross, emitArrival, takeTrail, trailOf} from './trail.js';

/** Keeps a bus and its `eventEmitter` in step. */
export class OutsideEmitter {
	readonly emitter: Emitter;
	readonly #core: Core;
	readonly #declared: Declared;
	readonly #retained: ReadonlySet<EventName>;
	/** Our listener on the emitter, for each name that the bus receives or retains. */
	readonly #relays = new Map<EventName, (data: unknown) => void>();
	/** Patterns that are a reason to run. While there are any, names without a relay are heard through a tap. */
	readonly #patterns = new Set<EventName>();
	#untap: (() => void) | undefined;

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
		const receivers = event === ANY_EVENT ? [...bucket?.registrations ?? []].filter(isAudience).length : bucket?.receiverCount ?? 0;
		const isWanted = !destroyed && (receivers > 0 || this.#retained.has(event));

		if (isPattern(event)) {
			this.#patterns[isWanted ? 'add' : 'delete'](event);
			this.#updateTap();
			return;
		}

		const relay = this.#relays.get(event);
		if (isWanted && relay === undefined) {
			const added = (data: unknown): void => {
				this.#hear(event, data);
			};

			this.#relays.set(event, added);
			this.emitter.on(event, added);
		} else if (!isWanted && relay !== undefined) {
			this.#relays.delete(event);
			this.emitter.off(event, relay);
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
		const hasOthers = emitter.listenerCount(event) > (this.#relays.has(event) ? 1 : 0) || countTaps(emitter) > (this.#untap ? 1 : 0);
		const trail = hasOthers ? trailOf(this.#core, handle) : undefined;
		if (trail === undefined || trail.has(emitter, event)) {
			return;
		}

		try {
			cross(emitter, event, handle.data, trail.to(emitter, event), () => emitter.emit(event, handle.data));
		} catch (error) {
			// Node throws the data of an `error` event that nobody took. To the bus that is an ordinary name.
			if (emitter.listenerCount(event) > 0 || event !== 'error') {
				logError(this.#core.logger, `a listener for event ${quote(event)} on the eventEmitter failed`, error);
			}
		}
	}

	#hear(event: EventName, data: unknown): void {
		const trail = takeTrail(this.emitter, event, data, this);
		if (!trail.has(this.#core, event)) {
			emitArrival(this.#core, event, data, trail.to(this.#core, event));
		}
	}

	#updateTap(): void {
		if (this.#patterns.size === 0) {
			this.#untap?.();
			this.#untap = undefined;
			return;
		}

		this.#untap ??= tapEmit(this.emitter, (event, data) => {
			// Node announces every `on` and `off`, ours included, as events of its own.
			const takes = !this.#relays.has(event) && event !== 'newListener' && event !== 'removeListener' && this.#declared.allows(event) && !this.#core.planner.planFor(event).skips;
			if (takes) {
				this.#hear(event, data);
			}

			return takes;
		});
	}
}
