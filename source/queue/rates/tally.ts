/** Times in rising order, each with how many things fall on it. */
export type Tally = Array<[time: number, count: number]>;

/** The time of the nth from the end, from 1 up. */
export function nthLatest(tally: Tally, nth: number): number {
	let left = nth;
	return tally.findLast(([, count]) => (left -= count) <= 0)?.[0] ?? -Infinity;
}

export const latestOf = (tally: Tally): number => tally.at(-1)?.[0] ?? -Infinity;

/** The entry that counts a time: its own, or the latest if that is later. */
export function countAt(tally: Tally, time: number): number {
	const last = tally.at(-1);
	if (last !== undefined && last[0] >= time) {
		last[1]++;
		return last[0];
	}

	tally.push([time, 1]);
	return time;
}

export function uncountAt(tally: Tally, time: number): void {
	const entry = tally.find(([at, count]) => at === time && count > 0);
	if (entry !== undefined) {
		entry[1]--;
	}
}

/** Without the entries before a time, and those that the latest `count` do not need. */
export function trimmed(tally: Tally, count: number, since: number): Tally {
	const from = Math.max(nthLatest(tally, count), since);
	return tally.filter(([time, entries]) => time >= from && entries > 0);
}
