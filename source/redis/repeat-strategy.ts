import {getNextMillis, type RepeatOptions} from 'bullmq';

const minute = 60_000;

/** Whether the clocks have gone back and show this time once more. */
function isRepeated(time: number, timeZone: string): boolean {
	const onClock = (moment: number): string => new Date(moment).toLocaleString('en', {timeZone});
	return [30, 60, 120].some(shift => onClock(time - shift * minute) === onClock(time));
}

function ticksEveryHour(cron: string): boolean {
	const hours = cron.trim().split(/\s+/).at(-4);
	return hours === undefined ? /^@(?:hour|minute|second)ly$/.test(cron.trim()) : /^(?:[*?]|0-23)(?:\/1)?$/.test(hours);
}

/** A schedule's following tick. BullMQ leaves out a time of day that comes twice only if it is asked before the clocks go back. */
export function repeatStrategy(now: number, options: RepeatOptions): number | undefined {
	const {pattern, tz} = options;
	let next = getNextMillis(now, options);
	while (next !== undefined && pattern !== undefined && tz && !ticksEveryHour(pattern) && isRepeated(next, tz)) {
		next = getNextMillis(next, options);
	}

	return next;
}
