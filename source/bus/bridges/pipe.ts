import {aFunction, aPositiveCount, argumentError, checkOptions, quote} from '../../common/arguments.js';
import {logError} from '../../common/logger.js';
import {noop} from '../../common/promises.js';
import type {Untyped} from '../../common/untyped.js';
import type {Subscription} from '../../disposables/subscription.js';
import {ANY_EVENT, checkExactName, isPattern, listOf} from '../names.js';
import {holds} from '../options/conditions.js';
import {lifetimeRules} from '../options/lifetime.js';
import {prepareBinding} from '../register.js';
import {Binding} from '../registry/binding.js';
import type {EventName} from '../types/events.js';
import type {PipeOptions} from '../types/options.js';
import {nest, type View, views} from '../view.js';
import {type Hear, linkAddress, sourceFor, targetFor} from './endpoints.js';

type Options = PipeOptions<Untyped, Untyped>;

/** Connects two ends, one of which is `owner`. The connection ends with either, if both are buses. */
function connect(owner: View, from: object, to: object, events: unknown, options: Options): Subscription {
	checkOptions(options, {...lifetimeRules, when: aFunction, times: aPositiveCount});
	const [source, target] = [sourceFor(from), targetFor(to)];
	const [sourceView, targetView] = [views.get(from), views.get(to)];
	sourceView?.checkOpen();
	targetView?.checkOpen();

	const {as, when, group} = options;
	if (as !== undefined) {
		checkExactName('as', as);
	}

	const binding = new Binding(owner.core);
	const groups = group === undefined ? owner.groups : nest(owner.groups, group);
	let {times = Infinity} = options;

	const forward: Hear = (data, event, trail) => {
		const name = target.nameFor(as ?? event);
		if (!trail.has(target.place, name) && !(targetView === owner && owner.core.switches.passesOver(binding.first, name)) && (when === undefined || holds(when, data, event))) {
			if (--times === 0) {
				binding.subscription();
			}

			target.deliver(name, data, trail.add(target.place, name));
		}
	};

	// A foreign emitter is no place to throw into: a stream would take the process down.
	const forwardSafely: Hear = (data, event, trail) => {
		try {
			forward(data, event, trail);
		} catch (error) {
			logError(owner.core.logger, `taking event ${quote(event)} from another emitter failed`, error);
		}
	};

	const names = listOf('events', events);
	const isOutgoing = sourceView === owner;
	const listen = source.prepare(names, isOutgoing ? forward : forwardSafely, {name: 'pipe', group: isOutgoing ? group : undefined, onLost: binding.subscription});

	for (const name of names) {
		const event = sourceView?.resolve(name).event ?? name as EventName;
		const arrival = isPattern(event) && as === undefined ? (targetView?.prefix ?? '') + event : target.nameFor(as ?? event);
		if (target.place === sourceView?.core && arrival === event) {
			throw argumentError('as', 'another name, for a pipe from a bus to itself', as);
		}
	}

	prepareBinding(binding, 'link', [linkAddress(groups)], noop, {}, options)();
	if (!binding.subscription.disposed) {
		binding.onEnd(listen());
	}

	if (targetView !== undefined && targetView !== owner) {
		const farEnd = new Binding(targetView.core);
		farEnd.add('link', [linkAddress(targetView.groups)], noop, {});
		farEnd.onEnd(binding.subscription);
		binding.onEnd(farEnd.subscription);
	}

	return binding.subscription;
}

export function pipe(owner: View, self: object, target: object, events: unknown = ANY_EVENT, options: Options = {}): Subscription {
	return connect(owner, self, target, events, options);
}

export function from(owner: View, self: object, source: object, events: unknown, options: Options = {}): Subscription {
	return connect(owner, source, self, events, options);
}
