import {TimeZone} from './time-zone.js';

/**
A cron library, asked in UTC only: the libraries lose or repeat ticks when clocks change, so time zones are dealt with
here. It gives a line's first tick after a time, if there is any, and throws for a line that it cannot read.
*/
export type CronReader = (cron: string, after: number) => number | undefined;

type Line = {readonly cron: string; readonly read: CronReader};

const day = 86_400_000;

function ticksEveryHour(cron: string): boolean {
	const hours = cron.trim().split(/\s+/).at(-4);
	return hours === undefined ? /^@(?:hour|minute|second)ly$/.test(cron.trim()) : /^(?:[*?]|0-23)(?:\/1)?$/.test(hours);
}

/** The first tick after a time, or `Infinity`, by a clock that always stays this far ahead of UTC. */
const tickAtOffset = ({cron, read}: Line, after: number, offset: number): number =>
	(read(cron, after + offset) ?? Infinity) - offset;

/** The first tick after a time, heeding only a change of the clocks within a day of that. */
function nearbyTick(line: Line, zone: TimeZone, after: number): number {
	const oldOffset = zone.offsetAt(after - day);
	const newOffset = zone.offsetAt(after + day);
	const byOldClock = tickAtOffset(line, after, oldOffset);
	if (oldOffset === newOffset) {
		return byOldClock;
	}

	// The times that are skipped still tick by the old clock. Those that are repeated have ticked by it already.
	const change = zone.changeBetween(after - day, after + day);
	const oldClockEnds = change + Math.max(newOffset - oldOffset, 0);
	const newClockBegins = ticksEveryHour(line.cron) ? change : change + Math.max(oldOffset - newOffset, 0);
	const byNewClock = tickAtOffset(line, Math.max(after, newClockBegins - 1), newOffset);
	return byOldClock < oldClockEnds ? Math.min(byOldClock, byNewClock) : byNewClock;
}

/** The first tick after a time, if there is any. Throws for a line or a zone that cannot be read. */
export function nextTick(read: CronReader, cron: string, timezone: string, after: number): number | undefined {
	const line = {cron, read};
	const zone = new TimeZone(timezone);
	let from = after;
	let tick = nearbyTick(line, zone, from);
	while (tick > from + day && tick !== Infinity) {
		// The clocks may change before a tick that is further off, so it is worked out anew from closer by.
		from = Math.max(from + day, tick - 2 * day);
		tick = nearbyTick(line, zone, from);
	}

	return tick === Infinity ? undefined : tick;
}
