import {argumentError, checkOptions, isObject} from '../../common/arguments.js';
import {Binding} from '../../core/binding.js';
import {checkName, listOf} from '../../core/names.js';
import {forms, prepareFunction} from '../../core/register.js';
import type {EventName, OneOrMany} from '../../core/types/events.js';
import type {HandlerOptions} from '../../core/types/options.js';
import type {View} from '../../core/view.js';
import type {Subscription} from '../../disposables/subscription.js';
import type {ListenerOptions} from '../types/options.js';
import {listenerRules, prepareListener} from './listen.js';
import {createMarker, marksOf, type MethodMarker} from './marks.js';

function namesOf(event: OneOrMany<EventName>): readonly EventName[] {
	const events = listOf('event', event);
	for (const name of events) {
		checkName('event', name);
	}

	return events;
}

/**
Marks a method as a handler, for `bus.register(instance)`. It works with and without `experimentalDecorators`.

@example
```
class Fraud {
	@handles('order:placed', {priority: 5})
	check(order: Order, event: string, next: Next) { … }
}
```
*/
export function handles(event: OneOrMany<EventName>, options?: HandlerOptions): MethodMarker {
	const events = namesOf(event);
	checkOptions(options, forms.handler.rules);
	return createMarker('@handles', {kind: 'handler', events, options});
}

/**
Marks a method as a listener, for `bus.register(instance)`. It works with and without `experimentalDecorators`.

@example
```
class Audit {
	@listens('order:*')
	record(order: Order, event: string) { … }
}
```
*/
export function listens(event: OneOrMany<EventName>, options?: ListenerOptions): MethodMarker {
	const events = namesOf(event);
	checkOptions(options, listenerRules);
	return createMarker('@listens', {kind: 'listener', events, options});
}

/** @internal */
export function registerInstance(view: View, instance: object): Subscription {
	const marks = isObject(instance) || typeof instance === 'function' ? marksOf(instance) : [];
	if (marks.length === 0) {
		throw argumentError('instance', 'an object with methods marked by `@handles` or `@listens`', instance);
	}

	const commits = marks.map(({kind, events, options, methodOf}) => {
		const binding = new Binding(view.core);
		const settings = {context: instance, ...options};
		const commit =
			kind === 'handler'
				? prepareFunction(view, forms.handler, events, methodOf(instance), settings, binding)
				: prepareListener(view, events, methodOf(instance), settings, binding);
		return {binding, commit};
	});

	const whole = new Binding(view.core);
	let live = commits.length;
	for (const {binding, commit} of commits) {
		whole.onEnd(commit());
		binding.onEnd(() => {
			if (--live === 0) {
				whole.subscription();
			}
		});
	}

	return whole.subscription;
}
