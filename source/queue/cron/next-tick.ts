import {type CronLine, readCronLine} from './cron-line.js';
import {TimeZone} from './time-zone.js';

const day = 86_400_000;

/** The rarest days that a line can name, such as a fifth Monday in February, are up to 40 years apart. */
const horizon = 41 * 366 * day;

/** The line's first time of day after this one, both in milliseconds since midnight. */
function timeOfDayAfter({hours, minutes, seconds}: CronLine, after: number): number | undefined {
	for (const hour of hours) {
		for (const minute of minutes) {
			const start = (hour * 60 + minute) * 60_000;
			const second = start + 60_000 > after ? seconds.find(second => start + second * 1000 > after) : undefined;
			if (second !== undefined) {
				return start + second * 1000;
			}
		}
	}

	return undefined;
}

/** The first tick after a time, or `Infinity`, by a clock that always stays this far ahead of UTC. */
function tickAtOffset(line: CronLine, after: number, offset: number): number {
	const reading = after + offset;
	for (let midnight = Math.floor(reading / day) * day; midnight < reading + horizon; midnight += day) {
		const time = line.hasDay(new Date(midnight)) ? timeOfDayAfter(line, reading - midnight) : undefined;
		if (time !== undefined) {
			return midnight + time - offset;
		}
	}

	return Infinity;
}

/** The first tick after a time, heeding only a change of the clocks within a day of that. */
function nearbyTick(line: CronLine, zone: TimeZone, after: number): number {
	const oldOffset = zone.offsetAt(after - day);
	const newOffset = zone.offsetAt(after + day);
	const byOldClock = tickAtOffset(line, after, oldOffset);
	if (oldOffset === newOffset) {
		return byOldClock;
	}

	// The times that are skipped still tick by the old clock. Those that are repeated have ticked by it already.
	const change = zone.changeBetween(after - day, after + day);
	const oldClockEnds = change + Math.max(newOffset - oldOffset, 0);
	const newClockBegins = line.hours.length === 24 ? change : change + Math.max(oldOffset - newOffset, 0);
	const byNewClock = tickAtOffset(line, Math.max(after, newClockBegins - 1), newOffset);
	return byOldClock < oldClockEnds ? Math.min(byOldClock, byNewClock) : byNewClock;
}

/** The first tick after a time, if there is any. Throws for a line or a zone that cannot be read. */
export function nextTick(cron: string, timezone: string, after: number): number | undefined {
	const line = readCronLine(cron);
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
