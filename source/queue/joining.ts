import {isDeepStrictEqual} from 'node:util';
import {type Logger, logWarning} from '../common/logger.js';
import {readSafely} from '../common/read-safely.js';
import {warnOfOwnId} from '../executor/contract/own-id.js';
import {describeJob} from './describe-job.js';
import {decode} from './format/codec.js';
import type {JobRecord} from './format/records.js';

/** Equal values may be encoded differently, by the order of their keys for one. What cannot be read differs. */
function isSameInput(one: string, other: string): boolean {
	return one === other || readSafely(() => isDeepStrictEqual(decode(one), decode(other)), false);
}

/**
Warns if a submission that has joined the job of its id was probably meant to be a job of its own.

@param stored The record of the job that it has joined.
@param submittedIn The key of the submission whose step has made it.
*/
export function warnOfJoining(
	logger: Logger,
	{event, id, input, wait}: JobRecord,
	stored: string,
	submittedIn: string | undefined,
): void {
	const joined = readSafely(() => JSON.parse(stored) as JobRecord, undefined);
	if (wait === false && joined !== undefined && joined.key === submittedIn) {
		warnOfOwnId(logger, event, id);
	} else if (joined === undefined || !isSameInput(joined.input, input)) {
		logWarning(
			logger,
			`the ${describeJob(event, id)} exists with other data, so this submission gets its result and the new data is not `
				+ 'used. Give it another `id`, or call `remove(event, id)` first.',
		);
	}
}
