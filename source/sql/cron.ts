import {CronExpressionParser} from 'cron-parser';
import type {CronReader} from '../queue/cron/next-tick.js';

export const readCron: CronReader = (cron, after) => {
	const line = CronExpressionParser.parse(cron, {tz: 'UTC', currentDate: new Date(after)});
	try {
		return line.next().getTime();
	} catch {
		// That is how the library says that it has found no further tick.
		return undefined;
	}
};
