import {quote} from '../common/arguments.js';
import {type Logger, logWarning} from '../common/logger.js';
import {describeJob} from './describe-job.js';

/** @param names Those that the job had an unread message of when it ended. */
export function warnOfUnreadMessages(logger: Logger, event: string, id: string, names: readonly string[]): void {
	if (names.length > 0) {
		logWarning(logger, `the ${describeJob(event, id)} ended with unread messages: ${names.map(quote).join(', ')}`);
	}
}
