import {argumentError} from '../../common/arguments.js';
import {isThenable, noop} from '../../common/promises.js';
import type {Untyped} from '../../common/untyped.js';
import {type Invoke, passed} from '../registry/registration.js';
import type {EventName} from '../types/events.js';
import type {HookOptions} from '../types/options.js';

type When = NonNullable<HookOptions['when']>;

/** A promise would always count as true, which in a guard is the worst way to be wrong. */
export function holds(when: When, data: unknown, event: EventName): boolean {
	const answer = when(data, event);
	if (isThenable(answer)) {
		answer.then(noop, noop);
		throw argumentError('when()', 'a boolean, not a promise', answer);
	}

	return Boolean(answer);
}

/** Decides whether a function is called. It gets the first three arguments that the function would get. */
export type Condition = (data: unknown, event: EventName, third: Untyped) => boolean;

const partsKey = Symbol('parts');

type Conditional = Invoke & {readonly [partsKey]?: {readonly condition: Condition; readonly invoke: Invoke}};

/** Every option that can pass a function over is built on this, so that `applyConditions` knows them all. */
export function onlyIf(condition: Condition, invoke: Invoke): Invoke {
	const conditional: Invoke = function (data, event, ...rest) {
		return condition(data, event, rest[0]) ? invoke.call(this, data, event, ...rest) : passed;
	};

	return Object.assign(conditional, {[partsKey]: {condition, invoke}});
}

/**
Asks a function's conditions ahead of its call, so that a watcher hears only of calls that are made. Gives what is left
to call, or nothing if the function is passed over. What a condition throws is left for that call to throw.
*/
export function applyConditions(invoke: Conditional, ...parameters: Parameters<Condition>): Invoke | undefined {
	const parts = invoke[partsKey];
	if (parts === undefined) {
		return invoke;
	}

	try {
		return parts.condition(...parameters) ? applyConditions(parts.invoke, ...parameters) : undefined;
	} catch (error) {
		return () => {
			throw error;
		};
	}
}

/**
For a listener of the library's own that only takes note of events. It gives no reply, and no watcher hears of it.
*/
export function unwatched(takeNote: (...parameters: Parameters<Condition>) => void): Invoke {
	return onlyIf((data, event, third) => {
		takeNote(data, event, third);
		return false;
	}, noop);
}

export const withCondition = (invoke: Invoke, when: When): Invoke =>
	onlyIf((data, event) => holds(when, data, event), invoke);

/**
The last call is counted, and the registration removed, before it is made, so that overlap and recursion cannot add one.
*/
export function withTimes(invoke: Invoke, times: number, remove: () => void): Invoke {
	return onlyIf(() => {
		if (times === 0) {
			return false;
		}

		if (--times === 0) {
			remove();
		}

		return true;
	}, invoke);
}
