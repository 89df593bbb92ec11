import {aDelay, checkOptions, maxDelay, rule} from '../../common/arguments.js';

/** The shape of an exponential backoff. */
export type BackoffOptions = {
	/**
	Milliseconds before the first retry.

	@defaultValue 100
	*/
	readonly base?: number | undefined;
	/**
	What each further wait is multiplied by.

	@defaultValue 2
	*/
	readonly factor?: number | undefined;
	/**
	The longest wait, in milliseconds.

	@defaultValue The longest that a timer accepts.
	*/
	readonly max?: number | undefined;
	/**
	The share of each wait, from 0 to 1, that may be taken off at random. `true` is 1.

	@defaultValue 0
	*/
	readonly jitter?: number | boolean | undefined;
};

/**
Makes a `retryDelay` that grows with each attempt.

@example
```
backoff({base: 200, max: 1000}); // 200, 400, 800, 1000, 1000…
```
*/
export function backoff(options: BackoffOptions = {}): (attempts: number) => number {
	checkOptions(options, {
		base: aDelay,
		max: aDelay,
		factor: rule('a finite number from 1 up', value => Number.isFinite(value) && (value as number) >= 1),
		jitter: rule(
			'a boolean or a number from 0 to 1',
			value => typeof value === 'boolean' || (typeof value === 'number' && value >= 0 && value <= 1),
		),
	});

	const {base = 100, factor = 2, max = maxDelay, jitter = 0} = options;

	// The power may overflow, and 0 times Infinity is not a number.
	return attempts =>
		base === 0 ? 0 : Math.min(base * factor ** (attempts - 1), max) * (1 - Number(jitter) * Math.random());
}
