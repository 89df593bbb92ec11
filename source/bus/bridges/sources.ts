import {anEventName, argumentError, check, rule} from '../../common/arguments.js';
import {noop} from '../../common/promises.js';
import {disposableEvent, type Listenable, listenMethodsOf} from '../../disposables/disposable-event.js';
import {disposeAll} from '../../disposables/items.js';
import {Binding} from '../../core/binding.js';
import {isPattern} from '../../core/names.js';
import {type Condition, onlyIf, unwatched} from '../../core/options/conditions.js';
import {listenerKind, passed} from '../../core/registry/registration.js';
import type {RunHandle} from '../../core/run/handle.js';
import type {EventName} from '../../core/types/events.js';
import {findView, type View} from '../../core/view.js';

/**
Gets an event, with its run if the source is a bus, and otherwise with the first argument of a foreign listener as its
data.
*/
export type Hear = (data: unknown, event: EventName, run?: RunHandle) => void;

/** Subscribes, and returns the function that unsubscribes. */
export type Listen = () => () => void;

export type HearOptions = {
	/** Names the listener in plans and traces. */
	readonly name: string;
	readonly group?: string | undefined;
	/** Called when a bus has removed the listener. */
	readonly onLost?: () => void;
	/** Asked first if the source is a bus. With it, the watchers of that bus see each event that is taken as a call. */
	readonly takes?: Condition;
};

export const aDomName = rule('a string, as an EventTarget has no other names', value => typeof value === 'string');

export const aSource = rule(
	'a bus, an emitter or an EventTarget',
	value => (findView(value) ?? listenMethodsOf(value)) !== undefined,
);

export const isEventTarget = (source: unknown): boolean => listenMethodsOf(source)?.[0] === 'addEventListener';

function hearBus(
	view: View,
	events: readonly unknown[],
	hear: Hear,
	{name, group, onLost = noop, takes}: HearOptions,
): Listen {
	const addresses = events.map(event => view.resolve(event, group));
	const listener =
		takes === undefined
			? unwatched(hear)
			: onlyIf(takes, (data, event, run: RunHandle) => {
					hear(data, event, run);
					return passed;
				});

	Object.defineProperty(listener, 'name', {value: name});
	return () => {
		const binding = new Binding(view.core);
		binding.add(listenerKind, addresses, listener, {handler: listener});
		binding.onEnd(onLost);
		return binding.subscription;
	};
}

/** Checks that these names can be heard on a bus, an emitter or an EventTarget, without subscribing yet. */
export function prepareToHear(source: unknown, events: readonly unknown[], hear: Hear, options: HearOptions): Listen {
	const view = findView(source);
	if (view !== undefined) {
		return hearBus(view, events, hear, options);
	}

	for (const event of events) {
		check('event', event, isEventTarget(source) ? aDomName : anEventName);
		if (isPattern(event as EventName)) {
			throw argumentError('event', 'the name of one event, as only a bus has patterns', event);
		}
	}

	return () => {
		const subscriptions = (events as EventName[]).map(event =>
			disposableEvent(source as Listenable, event, (data: unknown) => {
				hear(data, event);
			}),
		);

		return () => {
			disposeAll(subscriptions);
		};
	};
}
