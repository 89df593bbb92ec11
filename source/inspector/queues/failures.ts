import {digestOf} from '../../queue/format/records.js';
import type {JobSummary} from '../../queue/producer/job-info.js';
import {errorView} from '../text.js';
import type {FailedJob, FailureGroup, FailuresView, GroupMembers} from '../views.js';
import type {JobSource} from './job-source.js';

const pageSize = 500;
const maxGrouped = 1000;
const maxMembers = 10_000;
const maxShown = 20;

/** The newest first. */
export async function* failedJobs(source: JobSource, event: string | undefined): AsyncGenerator<JobSummary> {
	let cursor: string | undefined;
	do {
		const page = await source.jobs({status: 'failed', event, cursor, limit: pageSize});
		yield* page.jobs;
		({cursor} = page);
	} while (cursor !== undefined);
}

export const endingOf = ({event, id, finishedAt}: JobSummary): FailedJob => ({
	event,
	id,
	finishedAt: finishedAt?.getTime() ?? 0,
});

const groupKeyOf = ({event}: JobSummary, {title}: {readonly title: string}): string => digestOf(event, title);

/** Groups the latest failures by event and error, the largest group first. */
export async function groupFailures(source: JobSource, showsData: boolean): Promise<FailuresView> {
	const groups = new Map<string, FailureGroup>();
	const tally = {read: 0, cancelled: 0, children: 0, hasMore: false};
	const withFailedUndos: FailedJob[] = [];
	for await (const job of failedJobs(source, undefined)) {
		if (tally.read === maxGrouped) {
			tally.hasMore = true;
			break;
		}

		tally.read++;
		if (job.undoFailed && withFailedUndos.length < maxShown) {
			withFailedUndos.push(endingOf(job));
		}

		if (job.cancelled || job.awaitedByParent) {
			tally[job.cancelled ? 'cancelled' : 'children']++;
			continue;
		}

		const error = errorView(job.error, showsData);
		const key = groupKeyOf(job, error);
		const ending = endingOf(job);
		const group = groups.get(key) ?? {key, event: job.event, error, size: 0, steps: [], latest: []};
		groups.set(key, {
			...group,
			size: group.size + 1,
			steps: [...new Set([...group.steps, ...(job.step === undefined ? [] : [job.step])])].slice(0, maxShown),
			firstAt: ending.finishedAt,
			latest: [...group.latest, ending].slice(0, maxShown),
		});
	}

	return {groups: [...groups.values()].sort((a, b) => b.size - a.size), withFailedUndos, ...tally};
}

/** All the jobs of a group, those too that are older than the failures that were grouped. */
export async function membersOf(
	source: JobSource,
	event: string,
	key: string,
	showsData: boolean,
): Promise<GroupMembers> {
	const jobs: FailedJob[] = [];
	for await (const job of failedJobs(source, event)) {
		if (!job.cancelled && !job.awaitedByParent && groupKeyOf(job, errorView(job.error, showsData)) === key) {
			if (jobs.length === maxMembers) {
				return {jobs: jobs.reverse(), hasMore: true};
			}

			jobs.push(endingOf(job));
		}
	}

	return {jobs: jobs.reverse(), hasMore: false};
}

/** Leaves a job alone that has had another ending since it was listed, as nobody has agreed to retry that one. */
export async function retryIfUnchanged(source: JobSource, {event, id, finishedAt}: FailedJob): Promise<boolean> {
	const job = await source.job(event, id);
	return job !== undefined && !job.cancelled && endingOf(job).finishedAt === finishedAt && source.retry(event, id);
}
