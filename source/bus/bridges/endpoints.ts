import {argumentError, check, hasMethods, rule} from '../../common/arguments.js';
import {noop} from '../../common/promises.js';
import {anEventName, disposableEvent, type Listenable, listenMethodsOf} from '../../disposables/disposable-event.js';
import {disposeAll} from '../../disposables/items.js';
import {emitArrival} from '../emit.js';
import {checkDeclared, isPattern} from '../names.js';
import {Binding} from '../registry/binding.js';
import {type Invoke, passed} from '../registry/registration.js';
import type {RunState} from '../run/run.js';
import type {EventName} from '../types/events.js';
import {type Address, type View, views} from '../view.js';
import {cross, takeTrail, Trail} from './trail.js';

/** Gets an event, and a trail that includes where it was heard. */
export type Hear = (data: unknown, event: EventName, trail: Trail) => void;

/** A bus, emitter or EventTarget to take events from. */
export type Source = {
	/** Checks the names, and returns a function that subscribes, which returns one that unsubscribes. */
	prepare(events: readonly unknown[], hear: Hear, options?: {name: string; group?: string | undefined; onLost: () => void}): () => () => void;
};

/** A bus, emitter or EventTarget to send events to. */
export type Target = {
	readonly place: object;
	/** The name that an event has there. Throws if it can have none. */
	nameFor(event: EventName): EventName;
	deliver(event: EventName, data: unknown, trail: Trail): void;
};

/** Where links and group lifetimes are registered, as they belong to no event. */
const nowhere = Symbol('links');

export const linkAddress = (groups: readonly string[]): Address => ({event: nowhere, groups});

const aDomName = rule('a string, as an EventTarget has no other names', value => typeof value === 'string');

function busSource(view: View): Source {
	return {
		prepare(events, hear, options) {
			const addresses = events.map(event => view.resolve(event, options?.group));
			const listener: Invoke = (data, event, run: RunState) => {
				hear(data, event, (run.extras.trail ??= new Trail()).add(view.core, event));
				return passed;
			};

			Object.defineProperty(listener, 'name', {value: options?.name ?? 'until'});
			return () => {
				const binding = new Binding(view.core);
				binding.add('listener', addresses, listener, {handler: listener});
				binding.onEnd(options?.onLost ?? noop);
				return binding.subscription;
			};
		},
	};
}

function foreignSource(source: Listenable): Source {
	const isEventTarget = listenMethodsOf(source)![0] === 'addEventListener';

	const listen = (event: EventName, hear: Hear): (() => void) => disposableEvent(source, event, function listener(payload: unknown) {
		const trail = takeTrail(source, event, payload, listener) ?? new Trail();
		hear(isEventTarget && 'detail' in (payload as object) ? (payload as CustomEvent).detail : payload, event, trail.add(source, event));
	});

	return {
		prepare(events, hear) {
			for (const event of events) {
				check('event', event, isEventTarget ? aDomName : anEventName);
				if (isPattern(event as EventName)) {
					throw argumentError('event', 'the name of one event, as only a bus has patterns', event);
				}
			}

			return () => {
				const subscriptions = events.map(event => listen(event as EventName, hear));
				return () => {
					disposeAll(subscriptions);
				};
			};
		},
	};
}

export function sourceFor(source: unknown): Source {
	const view = views.get(source as object);
	if (view === undefined && listenMethodsOf(source) === undefined) {
		throw argumentError('source', 'a bus, an emitter or an EventTarget', source);
	}

	return view ? busSource(view) : foreignSource(source as Listenable);
}

function busTarget(view: View): Target {
	const {core, prefix} = view;
	return {
		place: core,
		nameFor(event) {
			const name = typeof event === 'string' ? prefix + event : event;
			if (core.declared !== undefined) {
				checkDeclared(core.declared, name);
			}

			return name;
		},
		deliver(event, data, trail) {
			emitArrival(core, event, data, trail);
		},
	};
}

function emitterTarget(emitter: {emit(event: EventName, data: unknown): unknown}): Target {
	return {
		place: emitter,
		nameFor: event => event,
		deliver(event, data, trail) {
			cross(emitter, event, data, trail, () => emitter.emit(event, data));
		},
	};
}

export function targetFor(target: unknown): Target {
	const view = views.get(target as object);
	if (view !== undefined) {
		return busTarget(view);
	}

	if (hasMethods(target, 'emit')) {
		return emitterTarget(target as Parameters<typeof emitterTarget>[0]);
	}

	if (!hasMethods(target, 'dispatchEvent')) {
		throw argumentError('target', 'a bus, an emitter or an EventTarget', target);
	}

	return {
		place: target as object,
		nameFor(event) {
			check('event', event, aDomName);
			return event;
		},
		deliver(event, detail, trail) {
			const payload = new CustomEvent(event as string, {detail});
			cross(target as object, event, payload, trail, () => (target as EventTarget).dispatchEvent(payload));
		},
	};
}
