import {aFunction, aName, argumentError, checkOptions, quote, rule} from '../../common/arguments.js';
import {noop} from '../../common/promises.js';
import type {Untyped} from '../../common/untyped.js';
import {Binding} from '../../core/binding.js';
import {lifetimeRules} from '../../core/options/lifetime.js';
import {addressesOf, prepareBinding} from '../../core/register.js';
import type {View} from '../../core/view.js';
import type {Subscription} from '../../disposables/subscription.js';
import {canAnnounce} from '../../executor/contract/announcement.js';
import {checkWork} from '../../executor/definition/check-work.js';
import {firstStepOf, itemsOf} from '../../executor/definition/graph.js';
import type {WorkDefinition} from '../../executor/definition/work.js';
import {featuresOf} from '../features.js';
import type {BatchOptions, ExposeOptions, SubscribeOptions} from '../types/options.js';
import {checkMaySubscribe} from '../work/other-copies.js';
import {reviewWork} from '../work/set-work.js';
import {readPerKey} from '../work/work-step.js';
import {readCollecting} from './collecting-options.js';
import {exposureKind, failureSubscriberKind, type Subscriber, subscriberKind} from './matching-subscribers.js';

const anOutcome = rule('"success" or "failure"', value => value === 'success' || value === 'failure');

function isSingleStep(work: WorkDefinition): boolean {
	const items = itemsOf(work);
	return items === undefined ? firstStepOf(work).next === undefined : items.length === 1 && isSingleStep(items[0]!);
}

export function subscribe(
	view: View,
	events: unknown,
	work: WorkDefinition,
	options: SubscribeOptions<Untyped, 'success' | 'failure', BatchOptions | undefined> = {},
): Subscription {
	checkOptions(options, {...lifetimeRules, name: aName, when: aFunction, key: aFunction, on: anOutcome});
	const perKey = readPerKey(options);
	const collecting = readCollecting(options);
	const addresses = addressesOf(view, events, options.group);
	checkMaySubscribe(view);
	checkWork(work, true);

	// Jobs and other services know it by its name, which must not change when a step is put before the others.
	const {name = isSingleStep(work) ? firstStepOf(work).name : undefined, when, key} = options;
	if (name === undefined) {
		throw argumentError('name', `${aName.expected}, as the subscriber has several steps`, name);
	}

	const {subscribers} = featuresOf(view);
	if (subscribers.has(name)) {
		throw argumentError('name', 'one that no other subscriber of the bus has', name);
	}

	const binding = new Binding(view.core);
	const subscriber: Subscriber = {name, title: `subscriber ${quote(name)}`, work, when, key, perKey, collecting};
	const kind = options.on === 'failure' ? failureSubscriberKind : subscriberKind;
	const commit = prepareBinding(binding, kind, addresses, noop, {detail: subscriber, handler: name}, options);
	reviewWork(view, work, subscriber.title);
	subscribers.set(name, binding);
	binding.onEnd(() => subscribers.delete(name));
	return commit();
}

export function expose(view: View, events: unknown, options: ExposeOptions<Untyped> = {}): Subscription {
	checkOptions(options, {...lifetimeRules, key: aFunction});
	const addresses = addressesOf(view, events, options.group);
	const features = featuresOf(view);
	checkMaySubscribe(view);
	if (!canAnnounce(features.executor) && !addresses.every(({event}) => canAnnounce(features.executorFor(event)))) {
		throw argumentError(
			'executor',
			'a QueueExecutor, as `expose` reaches other services through its store',
			features.executor,
			'the bus',
		);
	}

	return prepareBinding(
		new Binding(view.core),
		exposureKind,
		addresses,
		noop,
		{detail: options.key, handler: 'other services'},
		options,
	)();
}
