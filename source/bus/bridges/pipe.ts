import {
	aFunction,
	aPositiveCount,
	argumentError,
	check,
	checkOptions,
	hasMethods,
	quote,
	rule,
} from '../../common/arguments.js';
import {logError, logWarning} from '../../common/logger.js';
import {noop} from '../../common/promises.js';
import type {Untyped} from '../../common/untyped.js';
import {nest} from '../../core/addressing.js';
import {Binding, withoutEvent} from '../../core/binding.js';
import {ANY_EVENT, checkExactName, isPattern, listOf} from '../../core/names.js';
import {holds} from '../../core/options/conditions.js';
import {lifetimeRules} from '../../core/options/lifetime.js';
import {prepareBinding} from '../../core/register.js';
import type {Kind} from '../../core/registry/registration.js';
import type {RunHandle} from '../../core/run/handle.js';
import type {Run} from '../../core/run/run.js';
import type {EventName} from '../../core/types/events.js';
import {findView, type View} from '../../core/view.js';
import type {Subscription} from '../../disposables/subscription.js';
import type {PipeOptions} from '../types/options.js';
import {channelTarget, isChannel, prepareToHearChannel} from './channel-end.js';
import {aSource, type Hear, isEventTarget, prepareToHear} from './sources.js';
import {targetFor} from './targets.js';
import {takeTrail, type Trail, trailOf} from './trail.js';

type Options = PipeOptions<Untyped, Untyped>;

/** One end of a pipe. It takes no part in runs, and is there to be removed with its group or its bus. */
const linkKind: Kind = {word: 'pipe'};

// By its tag, since a frame has classes of its own. Other events have a `detail` too, such as the count of clicks.
const unwrap = (event: unknown): unknown =>
	Object.prototype.toString.call(event) === '[object CustomEvent]' ? (event as CustomEvent).detail : event;

const noPromise = rule('no promise (await `executor.channel()` first)', value => !(value instanceof Promise));

const portEvents = new Set<unknown>(['message', 'messageerror', 'error', 'close', 'online', 'exit']);

/** A port is an emitter or an EventTarget too, and what is emitted on it stays on this side. */
function warnOfBarePort({core}: View, source: object, to: object, names: readonly unknown[]): void {
	const isPort = (end: object): boolean => hasMethods(end, 'postMessage') && !('window' in end);
	if (isPort(to) || (isPort(source) && !names.some(name => portEvents.has(name)))) {
		logWarning(
			core.logger,
			'no event crosses a port or a Worker that is the end of a pipe by itself. Give `channel(port)` instead, on both sides.',
		);
	}
}

/** Connects two ends, one of which is `owner`. The connection ends with either, if both are buses. */
function connect(owner: View, source: object, to: object, events: unknown, options: Options): Subscription {
	checkOptions(options, {...lifetimeRules, when: aFunction, times: aPositiveCount});
	check('source', source, noPromise);
	check('target', to, noPromise);
	if (!isChannel(source)) {
		check('source', source, aSource);
	}

	const target = isChannel(to) ? channelTarget(to, owner) : targetFor(to);
	const sourceView = findView(source);
	const targetView = findView(to);
	sourceView?.checkOpen();
	targetView?.checkOpen();

	const {as, when, group} = options;
	if (as !== undefined) {
		checkExactName('as', as);
	}

	const {core} = owner;
	const binding = new Binding(core);
	const staysOnBus = target.place === sourceView?.core;
	const arrivalOf = (event: EventName, name: EventName = as ?? event): EventName =>
		typeof name === 'string' ? target.prefix + name : name;
	let {times = Infinity} = options;

	const isEcho = (trail: Trail, name: EventName): boolean =>
		trail.has(target.place, name) || (as === undefined && trail.cameBy(staysOnBus ? binding : target.place));

	const isWanted = (data: unknown, event: EventName, trail: Trail): boolean => {
		const name = arrivalOf(event);
		const isDisabled = targetView === owner && core.switches.passesOver(binding.first, name);
		return !isEcho(trail, name) && !isDisabled && (when === undefined || holds(when, data, event));
	};

	const forward = (data: unknown, event: EventName, trail: Trail, run?: RunHandle): Run | undefined => {
		const name = arrivalOf(event);
		let isRefusal = true;
		try {
			target.checkName(name);
			isRefusal = target.refuses?.(name) ?? false;
			if (--times === 0) {
				binding.subscription();
			}

			const further = (as === undefined ? trail : trail.renamed()).to(target.place, name, binding);
			return target.deliver(name, data, further, run) ?? undefined;
		} catch (error) {
			if (!isRefusal) {
				throw error;
			}

			logError(core.logger, `the target of a pipe cannot take event ${quote(name)}`, error);
			return undefined;
		}
	};

	const isOutgoing = sourceView === owner;
	const fail = (event: EventName, error: unknown): void => {
		if (isOutgoing) {
			throw error;
		}

		// Somebody else's emitter is no place to throw into: a stream would take the process down.
		logError(core.logger, `taking event ${quote(event)} from another emitter failed`, error);
	};

	const takes = (data: unknown, event: EventName, run: RunHandle): boolean => {
		try {
			return isWanted(data, event, trailOf(sourceView!.core, run));
		} catch (error) {
			fail(event, error);
			return false;
		}
	};

	const hearForeign = (payload: unknown, event: EventName): void => {
		const data = isEventTarget(source) ? unwrap(payload) : payload;
		const trail = takeTrail(source, event, payload, binding);
		if (isWanted(data, event, trail)) {
			forward(data, event, trail);
		}
	};

	const hear: Hear = (data, event, run) => {
		try {
			if (run === undefined) {
				hearForeign(data, event);
			} else {
				forward(data, event, trailOf(sourceView!.core, run), run);
			}
		} catch (error) {
			fail(event, error);
		}
	};

	const names = listOf('events', events);
	const listen = isChannel(source)
		? prepareToHearChannel(source, owner, names, {arrivalOf, isWanted, forward})
		: prepareToHear(source, names, hear, {
				name: 'pipe',
				group: isOutgoing ? group : undefined,
				onLost: binding.subscription,
				takes,
			});
	for (const name of names) {
		const event = sourceView?.resolve(name).event ?? (name as EventName);
		if (as !== undefined || !isPattern(event)) {
			target.checkName(arrivalOf(event));
		}

		if (staysOnBus && arrivalOf(event) === event) {
			throw argumentError('as', 'another name, for a pipe from a bus to itself', as);
		}
	}

	warnOfBarePort(owner, source, to, names);
	const groups = group === undefined ? owner.groups : nest(owner.groups, group);
	const commit = prepareBinding(binding, linkKind, [withoutEvent(groups)], noop, {}, options);
	commit();
	if (!binding.subscription.disposed) {
		binding.onEnd(listen());
	}

	if (targetView !== undefined && targetView !== owner) {
		const farEnd = new Binding(targetView.core);
		farEnd.add(linkKind, [withoutEvent(targetView.groups)], noop, {});
		farEnd.onEnd(binding.subscription);
		binding.onEnd(farEnd.subscription);
	}

	return binding.subscription;
}

export function pipe(
	owner: View,
	self: object,
	target: object,
	events: unknown = ANY_EVENT,
	options: Options = {},
): Subscription {
	return connect(owner, self, target, events, options);
}

export function from(owner: View, self: object, source: object, events: unknown, options: Options = {}): Subscription {
	return connect(owner, source, self, events, options);
}
