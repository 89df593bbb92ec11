import {quote} from '../../common/arguments.js';
import {describeJob} from '../describe-job.js';
import type {Codec} from '../format/codec.js';
import {nameAndMessageOf} from '../format/errors.js';
import {type FailureRecord, formatFor, type JobRecord, type TickRecord} from '../format/records.js';
import type {LeaseEnd} from '../store/lease.js';
import type {JobHold} from './job-hold.js';
import type {WorkerContext} from './worker-context.js';

export type JobFailure = {
	readonly error: unknown;
	readonly step: string | undefined;
	readonly undoFailed?: true | undefined;
};

const maxReasonLength = 1000;

function inWords(error: unknown): string {
	const summary = nameAndMessageOf(error);
	if (summary !== undefined) {
		return `${summary.name}: ${summary.message}`;
	}

	return typeof error === 'string' && error !== '' ? error : 'The Work failed';
}

export function failureRecordOf(
	{error, step, undoFailed}: JobFailure,
	{maxBytes = Infinity}: Partial<JobRecord>,
	codec: Codec,
): FailureRecord {
	const encoded = codec.encodeFailure(error, maxBytes);
	return {format: formatFor([encoded]), step, error: encoded, undoFailed};
}

/** A job that is cancelled while it is being undone has failed all the same. */
export const isTheCancel = ({isCancelled}: JobHold, {error, step}: JobFailure): boolean =>
	isCancelled && step === undefined && nameAndMessageOf(error)?.name === 'AbortError';

/** Stores a job's failure, and has it logged unless a caller fetches it. Never rejects, whatever was thrown. */
export async function failJob(
	hold: JobHold,
	failure: JobFailure,
	takesNext: boolean,
	{failures, codec}: WorkerContext,
): Promise<LeaseEnd> {
	const {lease} = hold;
	const {error, step} = failure;
	const isNews = !isTheCancel(hold, failure);
	const record = (lease.data ?? {}) as Partial<JobRecord & TickRecord>;
	const ending = await hold.fail(
		failureRecordOf(failure, record, codec),
		inWords(error).slice(0, maxReasonLength),
		takesNext,
	);

	if (ending.status !== 'lost' && isNews) {
		const job = describeJob(lease.event, record.id ?? record.schedule ?? lease.jobId);
		const place = step === undefined ? '' : ` at step ${quote(step)}`;
		const isAwaited = (record.wait !== false && record.schedule === undefined) || ending.isAwaited;
		failures.add(lease, isAwaited, `${job} failed${place}, and no caller was waiting for it`, error);
	}

	return ending;
}
