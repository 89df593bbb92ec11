/** What a store keeps for one rate. It is `undefined` while nothing is. */
export type StoredRate = {readonly version: string; readonly state: string} | undefined;

/** A store knows nothing of what a rate's state means. See `rates/rate-state.ts`. */
export type RateStore = {
	/**
	Replaces a rate in one step, if it still has the version `expected`. Gives what is stored after that, and the store's
	time. It only reads if there is no `next`, and gives nothing if it had to stop.

	@param lifetime For how many milliseconds the store keeps it.
	*/
	swap(
		key: string,
		expected: string | undefined,
		next: StoredRate,
		lifetime: number,
	): Promise<{readonly stored: StoredRate; readonly now: number} | undefined>;
	/** Makes the jobs due that are parked for a turn of this plan. */
	wakeWaiters(plan: string): Promise<void>;
};
