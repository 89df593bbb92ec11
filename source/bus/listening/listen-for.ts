import {aFunction, checkOptions} from '../../common/arguments.js';
import {Binding} from '../../core/binding.js';
import {holds, unwatched} from '../../core/options/conditions.js';
import {lifetimeRules} from '../../core/options/lifetime.js';
import {addressesOf, prepareBinding} from '../../core/register.js';
import {listenerKind} from '../../core/registry/registration.js';
import type {EventName} from '../../core/types/events.js';
import type {View} from '../../core/view.js';
import type {WaitOptions} from '../types/options.js';

type Receiver = {
	/** Names the listener in plans and traces. */
	readonly name: string;
	onEvent(data: unknown, event: EventName): void;
	/** Its `when` threw. That is the receiver's problem, and not the run's. */
	onError(error: unknown): void;
};

/** The listener behind a waiter or an iterator. Its owner watches the signal, to tell an abort from a removal. */
export function listenFor(view: View, events: unknown, options: WaitOptions, receiver: Receiver): Binding {
	checkOptions(options, {...lifetimeRules, when: aFunction});
	const {when, group} = options;
	const binding = new Binding(view.core);

	const listener = unwatched((data, event) => {
		try {
			if (when === undefined || holds(when, data, event)) {
				receiver.onEvent(data, event);
			}
		} catch (error) {
			receiver.onError(error);
		}
	});

	Object.defineProperty(listener, 'name', {value: receiver.name});
	prepareBinding(
		binding,
		listenerKind,
		addressesOf(view, events, group),
		listener,
		{handler: listener},
		{...options, signal: undefined},
	)();
	return binding;
}
