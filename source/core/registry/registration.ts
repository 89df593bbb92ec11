import {quote, rule} from '../../common/arguments.js';
import {noop} from '../../common/promises.js';
import type {Untyped} from '../../common/untyped.js';
import type {EventName} from '../types/events.js';
import type {HandlerId} from '../types/handlers.js';

/** What sort of thing is registered. Kinds are compared by identity, and features declare their own. */
export type Kind = {
	/** What messages call it. */
	readonly word: string;
	/** Whether it is a reason to run an event, and so is removed by `off`. */
	readonly receives?: true;
	/** Whether its turn stays open after an abort only to take back what it has done. */
	readonly cleansUp?: true;
};

export const beforeKind: Kind = {word: 'before hook'};
export const handlerKind: Kind = {word: 'handler', receives: true};
export const listenerKind: Kind = {word: 'listener', receives: true};
export const afterKind: Kind = {word: 'after hook'};
export const errorKind: Kind = {word: 'error handler'};
/** Watches for the end of a group, and takes no part in runs. */
export const lifetimeKind: Kind = {word: 'group'};

export const isHandlerOrListener = (kind: Kind): boolean => kind === handlerKind || kind === listenerKind;

/**
All take the data and the event first. What follows is `next, run` for what takes turns, `run` for a listener and
`outcome` for an after hook.
*/
export type Invoke = (this: unknown, data: unknown, event: EventName, third: Untyped, fourth?: Untyped) => unknown;

/** Returned by an `invoke` that was passed over, or has no reply to give. */
export const passed = Symbol('passed');

/** What a run needs to know of something that it calls. */
export type Callable = {
	readonly kind: Kind;
	/** The user's function, wrapped in its options. */
	readonly invoke: Invoke;
	readonly context: unknown;
	readonly id: HandlerId | undefined;
	/** The user's own function. */
	readonly handler: HandlerId | undefined;
	readonly isGuard: boolean;
	/** Whether `invoke` works on the run itself, as the wrapper of a timeout does. */
	readonly needsRun: boolean;
	/** For a step that stands for listeners of equal priority. */
	readonly listeners?: readonly Callable[];
	removed: boolean;
	/** Shared by all that have replaced each other by id, so that none of them keeps those in between alive. */
	succession: {latest: Callable} | undefined;
	/**
	Where it stands, in registration order, among those of its kind and name, from 1. Brought up to date when it is
	planned.
	*/
	position: number;
};

export type Registration = Callable & {
	readonly event: EventName;
	/** The group that it belongs to, after those around it. */
	readonly groups: readonly string[];
	readonly priority: number;
	readonly order: number;
	/** Whatever the feature that declared its kind keeps with it. */
	readonly detail: unknown;
	readonly onRemoved: () => void;
};

/** What a run calls in the place of something that it planned: that itself, what has replaced it, or nothing. */
export function current(planned: Callable): Callable | undefined {
	if (!planned.removed) {
		return planned;
	}

	const latest = planned.succession?.latest;
	return latest?.removed ? undefined : latest;
}

/**
What every registration and step starts as a copy of, so that none is a literal, which V8 would learn to allocate as an
old object (benchmark: subscribing beside other names).
*/
export const blank: Registration = {
	kind: listenerKind,
	invoke: noop,
	context: undefined,
	id: undefined,
	handler: undefined,
	isGuard: false,
	needsRun: false,
	listeners: undefined,
	removed: false,
	succession: undefined,
	position: 1,
	event: '',
	groups: [],
	priority: 0,
	order: 0,
	detail: undefined,
	onRemoved: noop,
};

/** A step of the chain that is the library's own. */
export function ownStep(invoke: Invoke, listeners?: readonly Callable[]): Callable {
	const {id, handler, position} = listeners?.[0] ?? blank;
	return {...blank, invoke, id, handler, listeners, position};
}

export const anId = rule(
	'a string, a symbol or a function',
	value => typeof value === 'string' || typeof value === 'symbol' || typeof value === 'function',
);

function label(id: HandlerId | undefined): string | undefined {
	if (typeof id === 'function') {
		return id.name;
	}

	return typeof id === 'symbol' ? id.description : id;
}

export function nameOf({id, handler, position}: Callable): string {
	return label(id) || label(handler) || `#${position}`;
}

/** As in `handler "auth"`. */
export const titleOf = (callable: Callable, name = nameOf(callable)): string => `${callable.kind.word} ${quote(name)}`;
