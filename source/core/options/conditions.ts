import {argumentError} from '../../common/arguments.js';
import {isThenable, noop} from '../../common/promises.js';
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

export function withCondition(invoke: Invoke, when: When): Invoke {
	return function (data, event, ...rest) {
		return holds(when, data, event) ? invoke.call(this, data, event, ...rest) : passed;
	};
}

/** The last call is counted, and the registration removed, before it is made, so that overlap and recursion cannot add one. */
export function withTimes(invoke: Invoke, times: number, remove: () => void): Invoke {
	return function (data, event, ...rest) {
		if (times === 0) {
			return passed;
		}

		if (--times === 0) {
			remove();
		}

		return invoke.call(this, data, event, ...rest);
	};
}
