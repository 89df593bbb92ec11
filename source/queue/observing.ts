import type {Carrier, Observation} from '../bus/work/remote.js';
import type {Scope} from '../common/cancellation.js';
import type {JobRecord} from './format/records.js';
import type {NewJob} from './store/jobs.js';
import type {Outward} from './store/services.js';

// How a queue shows the tools of a bus that it stores jobs.

export const withTrace = (job: NewJob, trace: Carrier | undefined): NewJob =>
	trace === undefined ? job : {...job, record: {...job.record, trace}};

export const allWithTrace = (
	jobs: readonly NewJob[],
	outward: Outward | undefined,
	trace: Carrier | undefined,
): [NewJob[], Outward | undefined] => [
	jobs.map(job => withTrace(job, trace)),
	outward && {event: outward.event, jobFor: subscription => withTrace(outward.jobFor(subscription), trace)},
];

export type Sending = Pick<JobRecord, 'event'> & {
	readonly system: string;
	readonly queue: string;
	readonly jobId?: string;
	readonly submission?: {readonly id: string; readonly isAwaited: boolean} | undefined;
	/** When this is aborted, the sending has been given up on. */
	readonly scope?: Scope;
};

/** Calls `store` with what the jobs are to take along, as a part of `parent` if the bus has tools. */
export function observeSending<Result>(
	parent: Observation | undefined,
	sending: Sending,
	store: (trace: Carrier | undefined) => Promise<Result>,
): Promise<Result> {
	if (parent === undefined) {
		return store(undefined);
	}

	const {event, system, queue, jobId, submission, scope} = sending;
	const observed = parent.begin({
		kind: 'send',
		name: event,
		event,
		runId: parent.runId,
		data: undefined,
		system,
		queue,
		jobId,
		submission,
	});
	const fail = (error: unknown): void => {
		observed.end({status: 'failed', error});
	};

	const leave = scope?.onAbort(fail);
	const stored = store(observed.carrier());
	void stored.then(() => observed.end({status: 'completed'}), fail).then(leave);
	return stored;
}
