import {anEventName, check, rule} from '../../common/arguments.js';
import type {LifetimeOptions} from '../../core/types/options.js';
import type {Subscription} from '../../disposables/subscription.js';
import {aSource, prepareToHear} from './sources.js';

const anUntil = rule(
	`[source, event], where source is ${aSource.expected}`,
	value => Array.isArray(value) && aSource.test(value[0]) && anEventName.test(value[1]),
);

/** Checks the option `until` against its source, and returns the function that starts listening there. */
export function prepareUntil(subscription: Subscription, until: unknown): () => (() => void) | undefined {
	check('until', until, anUntil);
	const [source, event] = until as NonNullable<LifetimeOptions['until']>;
	const listen = prepareToHear(source, [event], subscription, {name: 'until'});
	return () => (subscription.disposed ? undefined : listen());
}
