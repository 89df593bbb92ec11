import {getNextMillis, type RepeatOptions} from 'bullmq';
import {nextTick} from '../queue/cron/next-tick.js';

/** Tells BullMQ when a schedule's following tick is. */
export function repeatStrategy(now: number, options: RepeatOptions): number | undefined {
	try {
		return nextTick(options.pattern!, options.tz!, now);
	} catch {
		// BullMQ lets some odd lines pass that we refuse, and a schedule that is stored with one has to go on.
		return getNextMillis(now, options);
	}
}
