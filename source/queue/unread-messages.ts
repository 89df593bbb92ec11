import type {Logger} from '../common/logger.js';
import {warnOfUnread} from '../executor/running/waiting.js';
import {describeJob} from './describe-job.js';

/** @param names Those that the job had an unread message of when it ended. */
export function warnOfUnreadMessages(logger: Logger, event: string, id: string, names: readonly string[]): void {
	if (names.length > 0) {
		warnOfUnread(logger, `the ${describeJob(event, id)}`, names);
	}
}
