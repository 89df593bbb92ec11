import type {EventName} from '../../core/types/events.js';
import type {Emitter} from '../types/options.js';

type Tap = (event: EventName, data: unknown) => boolean;

const installed = new WeakMap<Emitter, {readonly taps: Set<Tap>; readonly restore: () => void}>();

function install(emitter: Emitter): {taps: Set<Tap>; restore: () => void} {
	const taps = new Set<Tap>();
	const own = Object.getOwnPropertyDescriptor(emitter, 'emit');
	const emit = Reflect.get(emitter, 'emit');

	function tappedEmit(this: Emitter, event: EventName, ...parameters: unknown[]): boolean {
		let taken = false;
		for (const tap of [...taps]) {
			taken = tap(event, parameters[0]) || taken;
		}

		// Node throws an `error` event that has no listener, which would be wrong for one that a bus has taken.
		return taken && this.listenerCount(event) === 0 ? true : emit.call(this, event, ...parameters) || taken;
	}

	Object.defineProperty(emitter, 'emit', {value: tappedEmit, configurable: true, writable: true});
	return {
		taps,
		restore() {
			// If somebody has wrapped it in turn, it has to stay, and without taps it does nothing.
			if (emitter.emit === tappedEmit) {
				void (own ? Object.defineProperty(emitter, 'emit', own) : Reflect.deleteProperty(emitter, 'emit'));
			}
		},
	};
}

export const countTaps = (emitter: Emitter): number => installed.get(emitter)?.taps.size ?? 0;

/** Hears every name on an emitter. Emitters have no wildcard, so this wraps the instance's `emit` for as long as it is needed. */
export function tapEmit(emitter: Emitter, tap: Tap): () => void {
	const entry = installed.get(emitter) ?? install(emitter);
	installed.set(emitter, entry);
	entry.taps.add(tap);

	return () => {
		entry.taps.delete(tap);
		if (entry.taps.size === 0) {
			installed.delete(emitter);
			entry.restore();
		}
	};
}
