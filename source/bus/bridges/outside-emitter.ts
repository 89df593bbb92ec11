import {quote} from '../../common/arguments.js';
import {logError} from '../../common/logger.js';
import type {Core} from '../core.js';
import {emitArrival} from '../emit.js';
import {ANY_EVENT, isPattern} from '../names.js';
import {isAudience} from '../plan/stages.js';
import type {EventName} from '../types/events.js';
import type {Emitter} from '../types/options.js';
import {countTaps, tapEmit} from './emit-tap.js';
import {cross, takeTrail, Trail} from './trail.js';

/** Keeps a bus and its `eventEmitter` in step. */
export class OutsideEmitter {
	readonly emitter: Emitter;
	readonly #core: Core;
	/** Our listener on the emitter, for each name that the bus receives or retains. */
	readonly #relays = new Map<EventName, (data: unknown) => void>();
	/** Patterns that are a reason to run. While there are any, names without a relay are heard through a tap. */
	readonly #patterns = new Set<EventName>();
	#untap: (() => void) | undefined;

	constructor(core: Core, emitter: Emitter) {
		this.#core = core;
		this.emitter = emitter;
		for (const event of [...core.registry.buckets.names(), ...core.retained.names]) {
			this.update(event);
		}
	}

	/** Follows a change to what is registered under a name. */
	update(event: EventName): void {
		const {registry, retained, destroyed} = this.#core;
		const bucket = registry.buckets.get(event);
		const receivers = event === ANY_EVENT ? [...bucket?.registrations ?? []].filter(isAudience).length : bucket?.receiverCount ?? 0;
		const isWanted = !destroyed && (receivers > 0 || retained.keeps(event));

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

	detach(): void {
		for (const event of [...this.#relays.keys()]) {
			this.update(event);
		}
	}

	hasOtherListeners(event: EventName): boolean {
		return this.emitter.listenerCount(event) > (this.#relays.has(event) ? 1 : 0) || countTaps(this.emitter) > (this.#untap ? 1 : 0);
	}

	/** Passes an emit on the bus to the emitter's other listeners. */
	share(event: EventName, data: unknown, trail = new Trail()): void {
		if (trail.has(this.emitter, event)) {
			return;
		}

		try {
			cross(this.emitter, event, data, trail.add(this.#core, event).add(this.emitter, event), () => this.emitter.emit(event, data));
		} catch (error) {
			// Node throws the data of an `error` event that nobody took. To the bus that is an ordinary name.
			if (this.emitter.listenerCount(event) > 0 || event !== 'error') {
				logError(this.#core.logger, `a listener for event ${quote(event)} on the eventEmitter failed`, error);
			}
		}
	}

	#hear(event: EventName, data: unknown): void {
		const trail = takeTrail(this.emitter, event, data, this) ?? new Trail();
		if (!trail.has(this.#core, event)) {
			emitArrival(this.#core, event, data, trail.add(this.emitter, event).add(this.#core, event));
		}
	}

	#updateTap(): void {
		if (this.#patterns.size === 0) {
			this.#untap?.();
			this.#untap = undefined;
			return;
		}

		this.#untap ??= tapEmit(this.emitter, (event, data) => {
			const {planner, declared} = this.#core;

			// Node announces every `on` and `off`, ours included, as events of its own.
			const takes = !this.#relays.has(event) && event !== 'newListener' && event !== 'removeListener' && (declared?.has(event) ?? true) && !planner.planFor(event).skips;
			if (takes) {
				this.#hear(event, data);
			}

			return takes;
		});
	}
}
