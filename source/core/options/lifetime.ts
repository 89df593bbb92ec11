import {aSignal, rule} from '../../common/arguments.js';
import {watch} from '../../common/cancellation.js';
import {anEventName, listenMethodsOf} from '../../disposables/disposable-event.js';
import type {Binding} from '../binding.js';
import {aGroupName} from '../names.js';
import {prepareToHear} from '../sources.js';
import type {GroupOptions} from '../types/options.js';
import {findView} from '../view.js';

export const aSource = rule('a bus, an emitter or an EventTarget', value => (findView(value) ?? listenMethodsOf(value)) !== undefined);

export const lifetimeRules = {
	signal: aSignal,
	group: aGroupName,
	until: rule(`[source, event], where source is ${aSource.expected}`, value => Array.isArray(value) && aSource.test(value[0]) && anEventName.test(value[1])),
};

/** Checks `until` against its source, and returns the function that starts watching. */
export function prepareLifetime(binding: Binding, {signal, until}: GroupOptions): () => void {
	const {subscription} = binding;
	const listen = until && prepareToHear(until[0], [until[1]], subscription, {name: 'until'});

	return () => {
		if (signal !== undefined) {
			binding.onEnd(watch({signal}, subscription));
		}

		if (listen !== undefined && !subscription.disposed) {
			binding.onEnd(listen());
		}
	};
}
