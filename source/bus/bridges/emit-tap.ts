import {hasMethods} from '../../common/arguments.js';
import type {EventName} from '../../core/types/events.js';
import type {Emitter} from '../types/options.js';
import {AwaitedEmit} from './awaited-emit.js';

/** Gets every event before the emitter's listeners do, and tells whether it took it. */
type Tap = (event: EventName, data: unknown) => boolean;

type Method = (this: Emitter, name: unknown, ...parameters: unknown[]) => unknown;

/** What EventEmitter2 has beyond the others. */
type EventEmitter2 = Emitter & {readonly listenersAny?: () => unknown[]; readonly delimiter?: string};

type Wiring = {
	readonly taps: Set<Tap>;
	/** How many need the wrappers: the taps, and those who only ask for `awaited`. */
	users: number;
	readonly restores: Array<() => void>;
	/** The call that the emitter is delivering at this moment, if that is an `emitAsync`. */
	awaited: AwaitedEmit | undefined;
};

const installed = new WeakMap<Emitter, Wiring>();

export const isEventEmitter2 = (emitter: Emitter): boolean => hasMethods(emitter, 'emitAsync', 'listenersAny');

/** The emitter's listeners for a name, with those of EventEmitter2's `onAny`. */
export const countListeners = (emitter: EventEmitter2, event: EventName): number =>
	emitter.listenerCount(event) + (emitter.listenersAny?.().length ?? 0);

export const countTaps = (emitter: Emitter): number => installed.get(emitter)?.taps.size ?? 0;

export const awaitedEmitOf = (emitter: Emitter): AwaitedEmit | undefined => installed.get(emitter)?.awaited;

/** Replaces a method on the instance, and returns the function that puts it back. */
function wrap(emitter: Emitter, name: string, wrapperOf: (original: Method) => Method): () => void {
	const own = Object.getOwnPropertyDescriptor(emitter, name);
	const wrapper = wrapperOf(Reflect.get(emitter, name) as Method);
	Object.defineProperty(emitter, name, {value: wrapper, configurable: true, writable: true});

	return () => {
		// If somebody has wrapped it in turn, it has to stay, and without taps it does nothing.
		if (Reflect.get(emitter, name) !== wrapper) {
			return;
		}

		if (own === undefined) {
			Reflect.deleteProperty(emitter, name);
		} else {
			Object.defineProperty(emitter, name, own);
		}
	};
}

function install(emitter: EventEmitter2): Wiring {
	const wiring: Wiring = {taps: new Set(), users: 0, restores: [], awaited: undefined};

	function deliver(
		awaited: AwaitedEmit | undefined,
		name: unknown,
		data: unknown,
		toListeners: () => unknown,
	): {taken: boolean; returned: unknown} {
		// EventEmitter2 also takes a name as a list of its parts.
		const event = Array.isArray(name) ? name.map(String).join(emitter.delimiter ?? '.') : (name as EventName);
		const outer = wiring.awaited;
		wiring.awaited = awaited;
		try {
			const taken = [...wiring.taps].map(tap => tap(event, data)).includes(true);

			// An emitter throws an `error` event that has no listener, which would be wrong for one that a bus has taken.
			const wouldThrow = event === 'error' && taken && countListeners(emitter, event) === 0;
			return {taken, returned: wouldThrow ? false : toListeners()};
		} finally {
			wiring.awaited = outer;
		}
	}

	const wrapEmit = (emit: Method): Method =>
		function (name, ...parameters) {
			const {taken, returned} = deliver(undefined, name, parameters[0], () => emit.call(this, name, ...parameters));
			return returned || taken;
		};

	const wrapEmitAsync = (emitAsync: Method): Method =>
		function (name, ...parameters) {
			const awaited = new AwaitedEmit();
			const toListeners = (): unknown => emitAsync.call(this, name, ...parameters);
			return awaited.around(() => deliver(awaited, name, parameters[0], toListeners).returned);
		};

	wiring.restores.push(wrap(emitter, 'emit', wrapEmit));
	if (isEventEmitter2(emitter)) {
		wiring.restores.push(wrap(emitter, 'emitAsync', wrapEmitAsync));
	}

	return wiring;
}

/**
Wraps the instance's `emit` and `emitAsync` for as long as it is needed. Emitters have no wildcard, so that is how a tap
hears every name. Nor do they tell a listener whether it is awaited, so that is also how `awaitedEmitOf` knows.
*/
export function tapEmit(emitter: Emitter, tap?: Tap): () => void {
	const wiring = installed.get(emitter) ?? install(emitter);
	installed.set(emitter, wiring);
	wiring.users++;
	if (tap !== undefined) {
		wiring.taps.add(tap);
	}

	return () => {
		wiring.taps.delete(tap!);
		if (--wiring.users === 0) {
			installed.delete(emitter);
			for (const restore of wiring.restores) {
				restore();
			}
		}
	};
}
