import {quote} from '../../common/arguments.js';
import {describeJob} from '../describe-job.js';
import {encodeFailure, nameAndMessageOf} from '../format/codec.js';
import {formatVersion, type JobRecord, type TickRecord} from '../format/records.js';
import type {LeaseEnd} from '../store/lease.js';
import type {JobHold} from './job-hold.js';
import type {UnheardFailures} from './unheard-failures.js';

export type JobFailure = {readonly error: unknown; readonly step: string | undefined};

const maxReasonLength = 1000;

function inWords(error: unknown): string {
	const summary = nameAndMessageOf(error);
	if (summary !== undefined) {
		return `${summary.name}: ${summary.message}`;
	}

	return typeof error === 'string' && error !== '' ? error : 'The Work failed';
}

/** Stores a job's failure, and has it logged unless a caller fetches it. Never rejects, whatever was thrown. */
export async function failJob(
	hold: JobHold,
	{error, step}: JobFailure,
	takesNext: boolean,
	failures: UnheardFailures,
): Promise<LeaseEnd> {
	const {lease, isCancelled} = hold;
	const record = (lease.data ?? {}) as Partial<JobRecord & TickRecord>;
	const ending = await hold.fail(
		{format: formatVersion, step, error: encodeFailure(error, record.maxBytes ?? Infinity)},
		inWords(error).slice(0, maxReasonLength),
		takesNext,
	);

	const isTheCancel = isCancelled && step === undefined && nameAndMessageOf(error)?.name === 'AbortError';
	if (ending.status !== 'lost' && !isTheCancel) {
		const job = describeJob(lease.event, record.id ?? record.schedule ?? lease.jobId);
		const place = step === undefined ? '' : ` at step ${quote(step)}`;
		const isAwaited = (record.wait !== false && record.schedule === undefined) || ending.isAwaited;
		failures.add(lease, isAwaited, `${job} failed${place}, and no caller was waiting for it`, error);
	}

	return ending;
}
