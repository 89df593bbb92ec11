import {aSignal, rule} from '../../common/arguments.js';
import {watch} from '../../common/cancellation.js';
import {anEventName, listenMethodsOf} from '../../disposables/disposable-event.js';
import {sourceFor} from '../bridges/endpoints.js';
import {aGroupName} from '../names.js';
import type {Binding} from '../registry/binding.js';
import type {GroupOptions} from '../types/options.js';

export const lifetimeRules = {
	signal: aSignal,
	group: aGroupName,
	until: rule('[source, event], where source is a bus, an emitter or an EventTarget', value => Array.isArray(value) && listenMethodsOf(value[0]) !== undefined && anEventName.test(value[1])),
};

/** Checks `until` against its source, and returns the function that starts watching. */
export function prepareLifetime(binding: Binding, {signal, until}: GroupOptions): () => void {
	const {subscription} = binding;
	const listen = until && sourceFor(until[0]).prepare([until[1]], subscription);

	return () => {
		if (signal !== undefined) {
			binding.onEnd(watch({signal}, subscription));
		}

		if (listen !== undefined && !subscription.disposed) {
			binding.onEnd(listen());
		}
	};
}
