import {type Logger, logWarning} from '../common/logger.js';
import {describeJob} from './describe-job.js';
import type {SealRecord} from './format/records.js';
import type {NewJob} from './store/jobs.js';
import type {Lease, LeaseStatus} from './store/lease.js';
import type {CallerScope, ProducerStore} from './store/producer-store.js';
import type {Outward} from './store/services.js';

// How the jobs of an event's subscribers get to their queues: the service's own first, and then those of others.

/** How long a job waits, holding no slot, after another service's queue has refused its subscribers. */
const refusedDelay = 1000;

function warnOfBlocked(logger: Logger, jobs: readonly NewJob[], blocked: readonly string[]): void {
	for (const {record} of jobs.filter(({jobId}) => blocked.includes(jobId))) {
		logWarning(
			logger,
			`the ${describeJob(record.event, record.id)} was not queued, as another job still has that id. `
				+ 'Give each event an `id` of its own.',
		);
	}
}

/** For an event that has succeeded in this process. */
export async function deliver(
	store: ProducerStore,
	jobs: readonly NewJob[],
	outward: Outward | undefined,
	scope: CallerScope,
): Promise<void> {
	const others = await store.deliver(jobs, outward !== undefined, scope);
	if (outward !== undefined) {
		await Promise.all(others.jobsFor(outward).map(([queue, theirs]) => store.deliverElsewhere(queue, theirs, scope)));
	}
}

/**
For a job that has succeeded. Unless it is cancelled, this makes its success final and queues what follows from it,
once however often it is called. If another service's queue refuses, the job is put back, to be sealed again later.
*/
export async function seal(
	lease: Lease,
	logger: Logger,
	record: SealRecord,
	jobs: readonly NewJob[],
	outward: Outward | undefined,
): Promise<LeaseStatus | 'postponed'> {
	const followers = jobs.map(({record: {id, subscriber, collects}}) => ({id, subscriber, collects}));
	const {status, blocked, others} = await lease.seal({...record, followers}, jobs, outward !== undefined);
	warnOfBlocked(logger, jobs, blocked);
	if (status !== 'held' || outward === undefined) {
		return status;
	}

	const accepted = await Promise.all(
		others.jobsFor(outward).map(async ([queue, theirs]) => {
			const blockedThere = await lease.queueElsewhere(queue, record.result.key, theirs);
			warnOfBlocked(logger, theirs, blockedThere ?? []);
			return blockedThere !== undefined;
		}),
	);
	if (accepted.includes(false)) {
		await lease.release(refusedDelay);
		return 'postponed';
	}

	return 'held';
}
