import {aBoolean, aDelay, aFiniteNumber, aFunction, aPositiveCount, argumentError, check, checkOptions, quote, rule, type Rule} from '../common/arguments.js';
import {echoesAbort} from '../common/cancellation.js';
import {logError} from '../common/logger.js';
import {noop} from '../common/promises.js';
import type {Untyped} from '../common/untyped.js';
import type {Subscription} from '../disposables/subscription.js';
import {checkWork} from '../executor/check-work.js';
import {firstStepOf} from '../executor/graph.js';
import {checkLimits} from '../executor/limits.js';
import type {WorkDefinition} from '../executor/work.js';
import {anExecutor} from './core.js';
import {checkExactName, listOf} from './names.js';
import {withCondition, withTimes} from './options/conditions.js';
import {withDebounce} from './options/debounce.js';
import {lifetimeRules, prepareLifetime} from './options/lifetime.js';
import {withPromiseTimeout, withTurnTimeout} from './options/timeout.js';
import {asBeforeHook, asErrorHandler, withCallback} from './options/turns.js';
import {Binding, type Fields} from './registry/binding.js';
import {type Invoke, type Kind, kindWords, nameOf} from './registry/registration.js';
import {Limiter} from './run/limiter.js';
import {callAlone} from './run/start.js';
import {workStep} from './run/work-step.js';
import type {EventName} from './types/events.js';
import type {HandlerOptions, LifetimeOptions, LimitOptions, ListenerOptions, WorkOptions} from './types/options.js';
import type {Address, View} from './view.js';

/** Carries out a registration that has been checked. Two phases, so that bad input leaves the bus as it was. */
export type Commit = () => Subscription;

type FunctionKind = 'before' | 'handler' | 'listener' | 'after' | 'error';
type AnyOptions = HandlerOptions<Untyped, Untyped> & ListenerOptions<Untyped, Untyped>;

export const anId = rule('a string, a symbol or a function', value => ['string', 'symbol', 'function'].includes(typeof value));

const onlyFor = (what: string): Rule => rule(`left out, as it is only for ${what}`, value => value === false);
const hookRules = {
	...lifetimeRules,
	priority: aFiniteNumber,
	id: anId,
	times: aPositiveCount,
	when: aFunction,
	timeout: aDelay,
	callback: onlyFor('handlers that have a `next`'),
	debounce: onlyFor('listeners'),
	replay: onlyFor('listeners'),
};
export const handlerRules = {...hookRules, callback: aBoolean};
const rulesOf = {before: hookRules, after: hookRules, handler: handlerRules, error: handlerRules, listener: {...hookRules, debounce: aDelay, replay: aBoolean}};

export function addressesOf(view: View, events: unknown, group: string | undefined): Address[] {
	view.checkOpen();
	return listOf('event', events).map(event => view.resolve(event, group));
}

export function prepareBinding(binding: Binding, kind: Kind, addresses: readonly Address[], invoke: Invoke, fields: Fields, options: LifetimeOptions): Commit {
	const watchLifetime = prepareLifetime(binding, options);
	return () => {
		watchLifetime();
		binding.add(kind, addresses, invoke, fields);
		return binding.subscription;
	};
}

/** Brings a user's function into the form that runs call, with the options that concern a single call. */
function adapt(view: View, binding: Binding, kind: FunctionKind, handler: Untyped, {timeout, callback}: AnyOptions): Invoke {
	let invoke = kind === 'error' ? asErrorHandler(handler as Invoke) : handler as Invoke;
	if (callback) {
		invoke = withCallback(invoke);
	}

	if (timeout !== undefined) {
		const subject = (event: EventName): string => `${kindWords[kind]} ${quote(nameOf(binding.first))} of event ${quote(event)}`;
		const capitalized = (event: EventName): string => `The ${subject(event)}`;
		invoke = kind === 'handler' || kind === 'error'
			? withTurnTimeout(invoke, timeout, capitalized)
			: withPromiseTimeout(invoke, timeout, capitalized, (event, error, reason) => {
					if (!echoesAbort(error, reason)) {
						logError(view.core.logger, `${subject(event)} failed, and had been given up on`, error);
					}
				});
	}

	return kind === 'before' ? asBeforeHook(invoke) : invoke;
}

export function prepareFunction(view: View, kind: FunctionKind, events: unknown, handler: unknown, given?: AnyOptions, binding = new Binding(view.core)): Commit {
	const {core} = view;
	check(kind === 'before' || kind === 'after' ? 'hook' : (kind === 'listener' ? kind : 'handler'), handler, aFunction);
	checkOptions(given, rulesOf[kind]);
	const options = given ?? {};
	const {times, when, debounce, replay, id, priority, context = core.context} = options;
	const addresses = addressesOf(view, events, options.group);
	const replayed = replay ? core.retained.select(addresses) : undefined;

	const conditional = (invoke: Invoke): Invoke => when === undefined ? invoke : withCondition(invoke, when);
	const adapted = adapt(view, binding, kind, handler, options);
	const counted = times === undefined ? adapted : withTimes(adapted, times, binding.subscription);
	const invoke = conditional(typeof debounce === 'number' ? withDebounce(counted, debounce, core, binding) : counted);
	const commit = prepareBinding(binding, kind, addresses, invoke, {context, id, priority, handler: handler as Invoke}, options);

	return replayed === undefined
		? commit
		: () => {
				commit();
				for (const [event, data] of core.retained.latestOf(replayed)) {
					const listener = binding.registrationFor(event);
					if (listener !== undefined && !core.refuses(event) && !core.switches.passesOver(listener, event)) {
						callAlone(core, {...listener, invoke: conditional(counted)}, event, data);
					}
				}

				return binding.subscription;
			};
}

export function once(view: View, events: unknown, handler: unknown, options: AnyOptions | undefined): Subscription {
	checkOptions(options, {});
	return prepareFunction(view, 'handler', events, handler, {...options, times: 1})();
}

function checkVacant(view: View, kind: 'work' | 'limit', addresses: readonly Address[]): void {
	for (const {event} of addresses) {
		if (view.core.registry.buckets.get(event)?.[kind] !== undefined) {
			throw new Error(`Event ${quote(event)} already has ${kind === 'work' ? 'Work' : 'a limit'}. Dispose its Subscription before setting another.`);
		}
	}
}

export function setWork(view: View, event: unknown, work: WorkDefinition, options: WorkOptions = {}): Subscription {
	checkOptions(options, {...lifetimeRules, executor: anExecutor});
	view.checkOpen();
	const address = view.resolve(event, options.group);
	checkExactName('event', address.event);
	checkWork(work);
	checkVacant(view, 'work', [address]);
	return prepareBinding(new Binding(view.core), 'work', [address], workStep(work, options.executor), {work, handler: firstStepOf(work).name}, options)();
}

export function setLimit(view: View, events: unknown, options: LimitOptions<Untyped, Untyped>): Subscription {
	checkOptions(options, {...lifetimeRules, key: aFunction});
	if (options?.concurrency === undefined && options?.intervalCap === undefined && options?.key === undefined) {
		throw argumentError('options', 'an object with `concurrency`, `intervalCap` or `key`', options);
	}

	checkLimits(options);
	const addresses = addressesOf(view, events, options.group);
	checkVacant(view, 'limit', addresses);
	return prepareBinding(new Binding(view.core), 'limit', addresses, noop, {limiter: new Limiter(options)}, options)();
}
