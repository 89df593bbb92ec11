import {
	aBoolean,
	aFiniteNumber,
	aFunction,
	aPositiveCount,
	aTimeout,
	check,
	checkOptions,
	type Rules,
} from '../common/arguments.js';
import {watch} from '../common/cancellation.js';
import {noop} from '../common/promises.js';
import type {Untyped} from '../common/untyped.js';
import type {Subscription} from '../disposables/subscription.js';
import type {Address} from './addressing.js';
import {Binding, type Fields, withoutEvent} from './binding.js';
import {aGroupName, listOf} from './names.js';
import {withCondition, withTimes} from './options/conditions.js';
import {asBeforeHook, asErrorHandler, withCallback} from './options/forms.js';
import {lifetimeRules, notInCore, onlyFor} from './options/lifetime.js';
import {
	afterKind,
	anId,
	beforeKind,
	errorKind,
	handlerKind,
	type Invoke,
	type Kind,
	lifetimeKind,
	listenerKind,
	titleOf,
} from './registry/registration.js';
import {removeGroup} from './remove.js';
import type {GroupOptions, HandlerOptions, LifetimeOptions} from './types/options.js';
import {View} from './view.js';

/** Carries out a registration that has been checked. Two phases, so that bad input leaves the bus as it was. */
export type Commit = () => Subscription;

export type FunctionOptions = HandlerOptions<Untyped, Untyped>;

const forListeners = onlyFor('listeners of a ChainEventEmitter');
const hookRules = {
	...lifetimeRules,
	priority: aFiniteNumber,
	id: anId,
	times: aPositiveCount,
	when: aFunction,
	timeout: aTimeout,
	callback: onlyFor('handlers that have a `next`'),
	guard: onlyFor('handlers and before hooks'),
	debounce: forListeners,
	replay: forListeners,
};

/** How a kind of function is checked and called. */
export type Form = {
	readonly kind: Kind;
	/** What its function is called as an argument. */
	readonly argument: string;
	readonly rules: Rules;
	/** Goes between `when` and `times`. */
	readonly wrap?: (invoke: Invoke) => Invoke;
};

export const forms = {
	before: {kind: beforeKind, argument: 'hook', rules: {...hookRules, guard: aBoolean}},
	handler: {kind: handlerKind, argument: 'handler', rules: {...hookRules, callback: aBoolean, guard: aBoolean}},
	listener: {kind: listenerKind, argument: 'listener', rules: hookRules},
	after: {kind: afterKind, argument: 'hook', rules: hookRules},
	error: {kind: errorKind, argument: 'handler', rules: {...hookRules, callback: aBoolean}},
} satisfies Record<string, Form>;

function checkOwnOptions(view: View, options: unknown, rules: Rules): void {
	checkOptions(options, view.core.extension ? rules : {...rules, until: notInCore, timeout: notInCore});
}

export function addressesOf(view: View, events: unknown, group: string | undefined): Address[] {
	view.checkOpen();
	return listOf('event', events).map(event => view.resolve(event, group));
}

export function prepareBinding(
	binding: Binding,
	kind: Kind,
	addresses: readonly Address[],
	invoke: Invoke,
	fields: Fields,
	options: LifetimeOptions,
): Commit {
	const {subscription} = binding;
	const {extension} = binding.core;
	const listen = options.until === undefined ? undefined : extension!.prepareUntil(subscription, options.until);
	return () => {
		if (options.signal !== undefined) {
			binding.onEnd(watch({signal: options.signal}, subscription));
		}

		if (listen !== undefined) {
			binding.onEnd(listen() ?? noop);
		}

		binding.add(kind, addresses, invoke, fields);
		extension?.registered(binding.first, options);
		return subscription;
	};
}

/** Brings a user's function into the form that runs call, with the options that concern a single call. */
function adapt(binding: Binding, kind: Kind, invoke: Invoke, {timeout, callback = false}: FunctionOptions): Invoke {
	if (timeout !== undefined) {
		invoke = binding.core.extension!.withTimeout(kind, invoke, timeout, () => titleOf(binding.first), callback);
	}

	if (kind === errorKind) {
		invoke = asErrorHandler(invoke);
	} else if (kind === beforeKind) {
		invoke = asBeforeHook(invoke);
	}

	return callback ? withCallback(invoke) : invoke;
}

export function prepareFunction(
	view: View,
	{kind, argument, rules, wrap}: Form,
	events: unknown,
	handler: unknown,
	given?: FunctionOptions,
	binding = new Binding(view.core),
): Commit {
	check(argument, handler, aFunction);
	checkOwnOptions(view, given, rules);
	const options = given ?? {};
	const {times, when, id, priority, guard, context = view.core.context} = options;
	const addresses = addressesOf(view, events, options.group);

	let invoke = adapt(binding, kind, handler as Invoke, options);
	if (times !== undefined) {
		invoke = withTimes(invoke, times, binding.subscription);
	}

	if (wrap !== undefined) {
		invoke = wrap(invoke);
	}

	if (when !== undefined) {
		invoke = withCondition(invoke, when);
	}

	const needsRun = options.timeout !== undefined || options.callback === true;
	return prepareBinding(
		binding,
		kind,
		addresses,
		invoke,
		{context, id, priority, handler: handler as Invoke, isGuard: guard, needsRun},
		options,
	);
}

export function once(
	view: View,
	events: unknown,
	handler: unknown,
	options: FunctionOptions | undefined,
): Subscription {
	checkOptions(options, {});
	return prepareFunction(view, forms.handler, events, handler, {...options, times: 1})();
}

/** The view of a group or a namespace, which its `signal` or `until` disposes. */
export function openGroup(outer: View, name: string, prefixes: boolean, options: GroupOptions = {}): View {
	check('name', name, aGroupName);
	checkOwnOptions(outer, options, lifetimeRules);
	const view = new View(outer.core, outer, name, prefixes);
	if (options.signal !== undefined || options.until !== undefined) {
		view.checkOpen();
		const binding = new Binding(view.core);
		prepareBinding(binding, lifetimeKind, [withoutEvent(view.groups)], noop, {}, options)();
		binding.onEnd(() => {
			removeGroup(view);
		});
	}

	return view;
}
