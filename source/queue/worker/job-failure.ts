import {quote} from '../../common/arguments.js';
import {describeJob} from '../describe-job.js';
import {encodeFailure, nameAndMessageOf} from '../format/codec.js';
import {type FailureRecord, formatVersion, type JobRecord, type TickRecord} from '../format/records.js';
import type {LeaseEnd, Lease} from '../store.js';
import type {UnheardFailures} from './unheard-failures.js';

export type JobFailure = {
	readonly error: unknown;
	readonly step: string | undefined;
	readonly isCancelled: boolean;
};

function inWords(error: unknown): string {
	const summary = nameAndMessageOf(error);
	return (
		summary ? `${summary.name}: ${summary.message}` : (typeof error === 'string' && error) || 'The Work failed'
	).slice(0, 1000);
}

/** Stores a job's failure, and has it logged unless a caller fetches it. Never rejects, whatever was thrown. */
export async function failJob(
	lease: Lease,
	{error, step, isCancelled}: JobFailure,
	takesNext: boolean,
	failures: UnheardFailures,
): Promise<LeaseEnd> {
	const {
		maxBytes = Infinity,
		schedule,
		id = schedule ?? lease.jobId,
		wait,
	} = (lease.data ?? {}) as Partial<JobRecord & TickRecord>;
	const {verdict} = lease;
	const record: FailureRecord | undefined =
		verdict === undefined ? {format: formatVersion, step, error: encodeFailure(error, maxBytes)} : undefined;

	// BullMQ acts on certain names and messages, so it never gets the user's own error.
	const ending = await lease.fail(record, new Error(verdict ?? inWords(error)), takesNext);
	if (
		ending.status !== 'lost'
		&& !(isCancelled && step === undefined && nameAndMessageOf(error)?.name === 'AbortError')
	) {
		const message = `${describeJob(lease.event, id)} failed${step === undefined ? '' : ` at step ${quote(step)}`}, and no caller was waiting for it`;
		failures.add(lease, (wait !== false && schedule === undefined) || ending.isAwaited, message, error);
	}

	return ending;
}
