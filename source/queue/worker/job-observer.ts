import {type Carrier, type WorkObservation, probings} from '../../bus/work/remote.js';
import {isPlainObject} from '../../common/arguments.js';
import type {Logger} from '../../common/logger.js';
import {seal} from '../fan-out.js';
import {decode} from '../format/codec.js';
import type {JobRecord} from '../format/records.js';
import {allWithTrace, observeSending} from '../observing.js';
import type {LeaseEnd, Lease, LeaseStatus} from '../store/lease.js';
import type {FollowUps} from './follow-ups.js';
import type {WorkerContext} from './worker-context.js';

/** A damaged one costs the job its place in a trace, and no more. */
const carrierOf = ({trace}: JobRecord): Carrier | undefined =>
	isPlainObject(trace) && Object.values(trace).every(value => typeof value === 'string') ? trace : undefined;

/** Shows the tools of a worker's bus one job, for as long as the worker has it. */
export class JobObserver {
	readonly observed: WorkObservation;
	readonly #lease: Lease;
	readonly #queue: string;
	#result: unknown;

	private constructor(observed: WorkObservation, lease: Lease, queue: string) {
		this.observed = observed;
		this.#lease = lease;
		this.#queue = queue;
	}

	/** Gives nothing if the bus has no tool. */
	static begin(lease: Lease, record: JobRecord, {bus, queue}: WorkerContext): JobObserver | undefined {
		const {event, subscriber, run, key, id} = record;
		const observed =
			bus
			&& probings.get(bus)?.beginWork({
				kind: 'job',
				name: subscriber ?? event,
				event,
				runId: run?.id ?? key,
				queue,
				jobId: lease.jobId,
				submissionId: id,
				subscriber,
				carrier: carrierOf(record),
				get data() {
					return decode(record.input);
				},
			});

		return observed && new JobObserver(observed, lease, queue);
	}

	noteResult(result: unknown): void {
		this.#result = result;
	}

	seal([record, jobs, outward]: FollowUps, logger: Logger): Promise<LeaseStatus | 'postponed'> {
		const sends = jobs.length > 0 || outward !== undefined;
		return observeSending(sends ? this.observed : undefined, {event: this.#lease.event, queue: this.#queue}, trace =>
			seal(this.#lease, logger, record, ...allWithTrace(jobs, outward, trace)),
		);
	}

	/** @param ending Nothing if the job went to sleep, or was lost or handed back. */
	end(
		ending: LeaseEnd | undefined,
		failure: {readonly error: unknown; readonly source: string | undefined; readonly isAbort: boolean} | undefined,
	): void {
		if (ending === undefined || ending.status === 'lost') {
			this.observed.end({status: 'suspended'});
		} else {
			this.observed.end(
				failure === undefined
					? {status: 'completed', result: this.#result}
					: {status: failure.isAbort ? 'aborted' : 'failed', error: failure.error, source: failure.source},
			);
		}
	}
}
