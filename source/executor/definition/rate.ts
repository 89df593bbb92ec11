import {wrongAnswer} from '../../common/answers.js';
import {aFiniteCount, aFunction, aName, check, quote, rule} from '../../common/arguments.js';
import type {Untyped} from '../../common/untyped.js';

/** How often a step may start. Steps with one `key` share the limit, over all workers of a queue. */
export type Rate<Input = Untyped> = {
	/** Names what is limited, such as a vendor. A function gives a name for the step's input. */
	readonly key: string | ((input: Input) => string | number);
	/** The most attempts that start within any `interval`. Retries count. */
	readonly intervalCap: number;
	/** The window for `intervalCap`, in milliseconds. */
	readonly interval: number;
};

/**
The rate of one attempt.

@internal
*/
export type RateLimit = {readonly key: string; readonly cap: number; readonly interval: number};

const aKey = rule('a non-empty string or a function', value => aName.test(value) || aFunction.test(value));

const anInterval = rule(
	'a finite number of milliseconds above 0',
	value => Number.isFinite(value) && (value as number) > 0,
);

/** @internal */
export function checkRate({key, intervalCap, interval}: Rate, owner: string): void {
	check('rate.key', key, aKey, owner);
	check('rate.intervalCap', intervalCap, aFiniteCount, owner);
	check('rate.interval', interval, anInterval, owner);
}

/** @internal */
export function limitFor({key, intervalCap, interval}: Rate, input: unknown, step: string): RateLimit {
	const name = typeof key === 'function' ? key(input) : key;
	if (typeof name !== 'string' && !Number.isFinite(name)) {
		throw wrongAnswer('rate.key()', 'a string or a finite number', name, `step ${quote(step)}`);
	}

	return {key: String(name), cap: intervalCap, interval};
}
