import {type Carrier, type WorkObservation, probings} from '../../bus/work/remote.js';
import {isPlainObject} from '../../common/arguments.js';
import type {Logger} from '../../common/logger.js';
import {seal} from '../fan-out.js';
import type {JobRecord} from '../format/records.js';
import {allWithTrace, observeSending, type Sending} from '../observing.js';
import type {LeaseEnd, Lease, LeaseStatus} from '../store/lease.js';
import type {FollowUps} from './follow-ups.js';
import type {WorkerContext} from './worker-context.js';

/** A damaged one costs the job its place in a trace, and no more. */
const carrierOf = ({trace}: JobRecord): Carrier | undefined =>
	isPlainObject(trace) && Object.values(trace).every(value => typeof value === 'string') ? trace : undefined;

type Place = Pick<Sending, 'system' | 'queue'>;

/** Shows the tools of a worker's bus one job, for as long as the worker has it. */
export class JobObserver {
	readonly observed: WorkObservation;
	readonly #lease: Lease;
	readonly #place: Place;
	#result: unknown;

	private constructor(observed: WorkObservation, lease: Lease, place: Place) {
		this.observed = observed;
		this.#lease = lease;
		this.#place = place;
	}

	/** Gives nothing if the bus has no tool. */
	static begin(
		lease: Lease,
		record: JobRecord,
		{bus, queue, codec, store: {system}}: WorkerContext,
	): JobObserver | undefined {
		const {event, subscriber, run, key, id} = record;
		const observed =
			bus
			&& probings.get(bus)?.beginWork({
				kind: 'job',
				name: subscriber ?? event,
				event,
				runId: run?.id ?? key,
				system,
				queue,
				jobId: lease.jobId,
				submissionId: id,
				subscriber,
				carrier: carrierOf(record),
				get data() {
					return codec.decodeLeniently(record.input);
				},
			});

		return observed && new JobObserver(observed, lease, {system, queue});
	}

	noteResult(result: unknown): void {
		this.#result = result;
	}

	seal([record, jobs, outward]: FollowUps, logger: Logger): Promise<LeaseStatus | 'postponed'> {
		const sends = jobs.length > 0 || outward !== undefined;
		return observeSending(sends ? this.observed : undefined, {event: this.#lease.event, ...this.#place}, trace =>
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
