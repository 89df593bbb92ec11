/** For how many milliseconds a failed job is kept. */
export const keepFailed = 7 * 24 * 3_600_000;

/** However short `keep` is, a result stays in the store for long enough that a caller who is reconnecting finds it. */
export const leastKeep = 60_000;
