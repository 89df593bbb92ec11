import {aBoolean, aDelay} from '../../common/arguments.js';
import type {Untyped} from '../../common/untyped.js';
import {Binding} from '../../core/binding.js';
import {withCondition} from '../../core/options/conditions.js';
import {addressesOf, type Commit, forms, prepareFunction} from '../../core/register.js';
import type {Invoke} from '../../core/registry/registration.js';
import type {View} from '../../core/view.js';
import {featuresOf} from '../features.js';
import type {ListenerOptions} from '../types/options.js';
import {withDebounce} from './debounce.js';

export const listenerRules = {...forms.listener.rules, debounce: aDelay, replay: aBoolean};

const plainListener = {...forms.listener, rules: listenerRules};

/** The core's `listen`, with `debounce` and `replay`. */
export function prepareListener(
	view: View,
	events: unknown,
	listener: unknown,
	options?: ListenerOptions<Untyped, Untyped>,
	binding = new Binding(view.core),
): Commit {
	if (options?.debounce === undefined && !options?.replay) {
		return prepareFunction(view, plainListener, events, listener, options, binding);
	}

	let undebounced!: Invoke;
	const wrap = (invoke: Invoke): Invoke => {
		undebounced = invoke;
		const debounced =
			options.debounce === undefined ? invoke : withDebounce(invoke, options.debounce, view.core, binding);
		return options.replay ? featuresOf(view).retained.withoutStale(debounced) : debounced;
	};

	const commit = prepareFunction(view, {...plainListener, wrap}, events, listener, options, binding);
	const {replay, when, group} = options;
	if (!replay) {
		return commit;
	}

	const startReplay = featuresOf(view).retained.prepareReplay(
		addressesOf(view, events, group),
		binding,
		when === undefined ? undebounced : withCondition(undebounced, when),
	);
	return () => {
		commit();
		startReplay();
		return binding.subscription;
	};
}
