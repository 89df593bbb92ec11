import {getNextMillis, type RepeatOptions} from 'bullmq';
import {type CronReader, nextTick} from '../queue/cron/next-tick.js';

export const readCron: CronReader = (pattern, after) => getNextMillis(after, {pattern, tz: 'UTC'});

/** Tells BullMQ when a schedule's following tick is. One that chainbus did not set may have no line or no zone. */
export function repeatStrategy(now: number, options: RepeatOptions): number | undefined {
	const {pattern, tz} = options;
	return pattern && tz ? nextTick(readCron, pattern, tz, now) : getNextMillis(now, options);
}
