import {argumentError, checkOptions, isObject} from '../../common/arguments.js';
import type {Untyped} from '../../common/untyped.js';
import {Binding} from '../../core/binding.js';
import {checkName, listOf} from '../../core/names.js';
import {forms, prepareFunction} from '../../core/register.js';
import type {EventName, OneOrMany} from '../../core/types/events.js';
import type {HandlerOptions} from '../../core/types/options.js';
import type {View} from '../../core/view.js';
import type {Subscription} from '../../disposables/subscription.js';

type Mark = {
	readonly events: readonly EventName[];
	readonly options: HandlerOptions | undefined;
	/** Looks the method up on the instance, so that an override is what runs. */
	readonly method: () => unknown;
	/** Equal for a method and its override. Private methods cannot be overridden, so each has its own. */
	readonly slot: unknown;
};

const marks = new WeakMap<object, Mark[]>();

/**
Marks a method as a handler, for `bus.register(instance)`. It is a standard decorator, not one for `experimentalDecorators`.

@example
```
class Audit {
	@handles('order:placed', {priority: 5})
	record(order: Order, event: string, next: Next) { … }
}
```
*/
export function handles(event: OneOrMany<EventName>, options?: HandlerOptions): (method: (...parameters: Untyped[]) => unknown, context: ClassMethodDecoratorContext<Untyped>) => void {
	const events = listOf('event', event);
	for (const name of events) {
		checkName('event', name);
	}

	checkOptions(options, forms.handler.rules);

	return (method, context) => {
		if (!isObject(context) || context.kind !== 'method') {
			throw argumentError('@handles', 'used on a method, as a standard decorator', isObject(context) ? context.kind : context);
		}

		const slot = context.private ? method : context.name;
		context.addInitializer(function (this: object) {
			// A subclass that marks the same method for the same event replaces its parent's mark.
			const others = (marks.get(this) ?? []).map(mark => mark.slot === slot ? {...mark, events: mark.events.filter(name => !events.includes(name))} : mark);
			marks.set(this, [...others.filter(mark => mark.events.length > 0), {events, options, slot, method: () => context.access.get(this)}]);
		});
	};
}

/** @internal */
export function registerInstance(view: View, instance: object): Subscription {
	const found = marks.get(instance);
	if (found === undefined) {
		throw argumentError('instance', 'an object with methods marked by `@handles`', instance);
	}

	const commits = found.map(({events, options, method}) => {
		const binding = new Binding(view.core);
		return {binding, commit: prepareFunction(view, forms.handler, events, method(), {context: instance, ...options}, binding)};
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
