import {isDeepStrictEqual} from 'node:util';
import {Scope} from '../common/cancellation.js';
import {type Logger, logWarning} from '../common/logger.js';
import {readSafely} from '../common/read-safely.js';
import {warnOfOwnId} from '../executor/contract/own-id.js';
import {describeJob} from './describe-job.js';
import {withoutClasses} from './format/codec.js';
import {fields, type JobRecord} from './format/records.js';
import type {NewJob} from './store/jobs.js';
import type {JobListing} from './store/listing.js';

/** Equal values may be encoded differently, by the order of their keys for one. What cannot be read differs. */
function isSameInput(one: string, other: string): boolean {
	const read = (text: string): unknown => withoutClasses.decodeLeniently(text);
	return one === other || readSafely(() => isDeepStrictEqual(read(one), read(other)), false);
}

/**
Warns if a submission that has joined the job of its id was probably meant to be a job of its own. Gives
whether it has warned.

@param stored The record of the job that it has joined.
@param submittedIn The key of the submission whose step has made it.
*/
export function warnOfJoining(
	logger: Logger,
	{event, id, input, wait}: JobRecord,
	stored: string,
	submittedIn: string | undefined,
): boolean {
	const joined = readSafely(() => JSON.parse(stored) as JobRecord, undefined);
	if (wait === false && joined !== undefined && joined.key === submittedIn) {
		warnOfOwnId(logger, event, id);
		return true;
	}

	if (joined === undefined || !isSameInput(joined.input, input)) {
		logWarning(
			logger,
			`the ${describeJob(event, id)} exists with other data, so this submission gets its result and the new data is not `
				+ 'used. Give it another `id`, or call `remove(event, id)` first.',
		);
		return true;
	}

	return false;
}

/** A caller who does not wait never gets the error of the job that it has joined. */
export async function warnIfJoinedFailed(logger: Logger, {jobId, record}: NewJob, listing: JobListing): Promise<void> {
	const job = await listing.read(jobId, new Scope());
	const hasFailed = job !== undefined && (job.status === 'failed' || fields.rollback in job.fields);
	if (hasFailed && !(fields.cancelled in job.fields)) {
		warnOfJoiningFailed(logger, record);
	}
}

export function warnOfJoiningFailed(logger: Logger, record: JobRecord): void {
	logWarning(
		logger,
		`the ${describeJob(record.event, record.id)} has failed, so this submission of its id adds nothing. Give it another `
			+ '`id`, or call `retry(event, id)` or `remove(event, id)` when the job has ended.',
	);
}
