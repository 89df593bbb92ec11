import {quote} from '../common/arguments.js';
import {type Logger, logWarning} from '../common/logger.js';
import {describeJob} from './describe-job.js';

const maxNamed = 10;

/** @param names Those that the job had an unread message of when it ended. */
export function warnOfUnreadMessages(logger: Logger, event: string, id: string, names: readonly string[]): void {
	if (names.length > 0) {
		const named = names.slice(0, maxNamed).map(quote).join(', ');
		logWarning(logger, `the ${describeJob(event, id)} ended with unread messages: ${named}`);
	}
}
