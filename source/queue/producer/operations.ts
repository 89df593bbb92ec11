import type {Scope} from '../../common/cancellation.js';
import {readSafely} from '../../common/read-safely.js';
import {withCollected} from '../collecting.js';
import type {Codec} from '../format/codec.js';
import {checkJobFormat, type JobRecord, thirdFormatVersion, type TickRecord} from '../format/records.js';
import type {JobStatus} from '../store/jobs.js';
import type {JobListing, StoredJob} from '../store/listing.js';
import type {ProducerStore} from '../store/producer-store.js';
import type {ListedSchedule} from '../store/schedules.js';
import type {WorkFinder} from '../work-finder.js';
import {
	detailsOf,
	type JobDetails,
	type JobOptions,
	type JobProblem,
	type JobsOptions,
	type JobsPage,
	type JobSummary,
	obstacleTo,
	summaryOf,
} from './job-info.js';

export const unfinished: readonly JobStatus[] = ['waiting', 'delayed', 'running'];
export const statuses: readonly JobStatus[] = [...unfinished, 'completed', 'failed'];

export async function listJobs(
	store: ProducerStore,
	scope: Scope,
	{status, event, limit = 100, cursor}: JobsOptions,
	codec: Codec,
): Promise<JobsPage> {
	const jobs = new Map<string, JobSummary>();
	let last: string | undefined;
	const query = {statuses: status === undefined ? statuses : [status], event, cursor, expected: limit + 1};
	for await (const [job, place] of store.listing.list(query, scope)) {
		const summary = summaryOf(job, codec);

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
function obstacleToTicks(record: TickRecord, works: WorkFinder, codec: Codec): string | undefined {
	if (works.find(record) === undefined) {
		return 'The bus has no Work for the event of this schedule';
	}

	try {
		checkJobFormat(record);
		works.orderKeyFor(record.event, codec.decode(record.input));
		return undefined;
	} catch (error) {
		return `The ticks of this schedule would fail: ${readSafely(() => String(error), 'its `key` throws')}`;
	}
}

function problemOfSchedule({record, next}: ListedSchedule, works: WorkFinder, codec: Codec): JobProblem | undefined {
	const reason = obstacleToTicks(record, works, codec);
	if (reason === undefined) {
		return undefined;
	}

	const {event, schedule} = record;
	const waitsFor = [{kind: 'delay', until: new Date(next)}] as const;
	return {event, id: schedule, schedule, status: 'delayed', waitsFor, submittedAt: new Date(next), reason};
}

/** With the input that its events come to, if it has collected any. */
export async function readWholeRecord(
	listing: JobListing,
	{jobId, identity}: StoredJob,
	scope: Scope,
): Promise<JobRecord | undefined> {
	const text = await listing.readRecord(jobId, scope);
	const later = identity.collects === undefined ? [] : await listing.readCollected(jobId, scope);
	return text === undefined ? undefined : withCollected(checkJobFormat<JobRecord>(JSON.parse(text)), later);
}

export async function readJob(
	{listing}: ProducerStore,
	scope: Scope,
	jobId: string,
	{data}: JobOptions,
	codec: Codec,
): Promise<JobDetails | undefined> {
	const job = await listing.read(jobId, scope);
	return job && detailsOf(job, codec, data ? await readWholeRecord(listing, job, scope) : undefined);
}

/** Why a worker with these classes could not read the job, if it could not. */
async function missingClassOf(
	job: StoredJob,
	{listing}: ProducerStore,
	scope: Scope,
	codec: Codec,
): Promise<string | undefined> {
	const record = job.identity.format === thirdFormatVersion ? await readWholeRecord(listing, job, scope) : undefined;
	return codec.findMissing([record?.input ?? '', record?.state ?? '', ...Object.values(job.fields)])?.message;
}

export async function findProblems(
	store: ProducerStore,
	scope: Scope,
	works: WorkFinder,
	codec: Codec,
): Promise<JobProblem[]> {
	const problems = new Map<string, JobProblem>();
	for await (const [job] of store.listing.list({statuses: unfinished, isWhole: true}, scope)) {
		const summary = summaryOf(job, codec);
		const reason =
			summary
			&& (obstacleTo(job, works.find({...summary, collects: job.identity.collects}))
				?? (await missingClassOf(job, store, scope, codec)));
		if (reason !== undefined) {
			problems.set(job.jobId, {...summary!, reason});
		}
	}

	const schedules = await store.schedules.schedules(scope);
	return [...problems.values(), ...schedules.flatMap(schedule => problemOfSchedule(schedule, works, codec) ?? [])];
}
