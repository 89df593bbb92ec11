import type {Scope} from '../../common/cancellation.js';
import {readSafely} from '../../common/read-safely.js';
import {decode} from '../format/codec.js';
import {checkJobFormat, type TickRecord} from '../format/records.js';
import type {JobStatus} from '../store/jobs.js';
import type {ProducerStore} from '../store/producer-store.js';
import type {ListedSchedule} from '../store/schedules.js';
import type {WorkFinder} from '../work-finder.js';
import {type JobProblem, type JobsOptions, type JobsPage, type JobSummary, obstacleTo, summaryOf} from './job-info.js';

export const unfinished: readonly JobStatus[] = ['waiting', 'delayed', 'running'];
export const statuses: readonly JobStatus[] = [...unfinished, 'completed', 'failed'];

export async function listJobs(
	store: ProducerStore,
	scope: Scope,
	{status, event, limit = 100, cursor}: JobsOptions,
): Promise<JobsPage> {
	const jobs = new Map<string, JobSummary>();
	let last: string | undefined;
	const query = {statuses: status === undefined ? statuses : [status], event, cursor, expected: limit + 1};
	for await (const [job, place] of store.listing.list(query, scope)) {
		const summary = summaryOf(job);

		// A store may find events by a name that several share, as Redis does for those with a lone surrogate.
		if (summary === undefined || (event !== undefined && summary.event !== event)) {
			continue;
		}

		// Only a job beyond the page shows that there is another.
		if (jobs.size === limit) {
			return {jobs: [...jobs.values()], cursor: last};
		}

		jobs.set(job.jobId, summary);
		last = place;
	}

	return {jobs: [...jobs.values()], cursor: undefined};
}

/** Why the ticks of a schedule would fail on a worker with this Work, if they would. */
function obstacleToTicks(record: TickRecord, works: WorkFinder): string | undefined {
	if (works.find(record) === undefined) {
		return 'The bus has no Work for the event of this schedule';
	}

	try {
		checkJobFormat(record);
		works.orderKeyFor(record.event, decode(record.input));
		return undefined;
	} catch (error) {
		return `The ticks of this schedule would fail: ${readSafely(() => String(error), 'its `key` throws')}`;
	}
}

function problemOfSchedule({record, next}: ListedSchedule, works: WorkFinder): JobProblem | undefined {
	const reason = obstacleToTicks(record, works);
	if (reason === undefined) {
		return undefined;
	}

	const {event, schedule} = record;
	const waitsFor = [{kind: 'delay', until: new Date(next)}] as const;
	return {event, id: schedule, schedule, status: 'delayed', waitsFor, submittedAt: new Date(next), reason};
}

export async function findProblems(store: ProducerStore, scope: Scope, works: WorkFinder): Promise<JobProblem[]> {
	const problems = new Map<string, JobProblem>();
	for await (const [job] of store.listing.list({statuses: unfinished, isWhole: true}, scope)) {
		const summary = summaryOf(job);
		const reason = summary && obstacleTo(job, works.find(summary));
		if (reason !== undefined) {
			problems.set(job.jobId, {...summary!, reason});
		}
	}

	const schedules = await store.schedules.schedules(scope);
	return [...problems.values(), ...schedules.flatMap(schedule => problemOfSchedule(schedule, works) ?? [])];
}
