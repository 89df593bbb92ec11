import {aCount, aDelay, aPositiveCount, argumentError, checkOptions} from '../../common/arguments.js';

/** How many may run and wait. Each limit is off unless given. */
export type Limits = {
	/** The most that run at one time. */
	readonly concurrency?: number | undefined;
	/** The most that start within any `interval`. */
	readonly intervalCap?: number | undefined;
	/** The window for `intervalCap`, in milliseconds. */
	readonly interval?: number | undefined;
	/** The most that wait. One more is refused with a `QueueFullError`. */
	readonly maxQueued?: number | undefined;
};

/** @internal */
export function checkLimits(limits: Limits): void {
	checkOptions(limits, {concurrency: aPositiveCount, intervalCap: aPositiveCount, interval: aDelay, maxQueued: aCount});

	// Half a rate limit would silently limit nothing.
	if ((limits.intervalCap ?? Infinity) !== Infinity && !limits.interval) {
		throw argumentError('interval', 'a number of milliseconds above 0 when `intervalCap` is set', limits.interval);
	}

	if (limits.interval && limits.intervalCap === undefined) {
		throw argumentError('intervalCap', `${aPositiveCount.expected} when \`interval\` is set`, limits.intervalCap);
	}
}
