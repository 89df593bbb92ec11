import type {Scope} from '../../common/cancellation.js';
import type {JobStatus, ProducerStore} from '../store.js';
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
	for await (const [job, place] of store.listing.list(status === undefined ? statuses : [status], cursor, scope)) {
		const summary = summaryOf(job);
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

export async function findProblems(store: ProducerStore, scope: Scope, works: WorkFinder): Promise<JobProblem[]> {
	const problems = new Map<string, JobProblem>();
	const examine = async (jobId: string): Promise<void> => {
		const job = await store.listing.read(jobId, scope);
		const summary = job && unfinished.includes(job.status) ? summaryOf(job) : undefined;
		const reason = summary && obstacleTo(job!, works.find(summary));
		if (reason !== undefined) {
			problems.set(jobId, {...summary!, reason});
		}
	};

	const batch: string[] = [];
	for await (const [{jobId}] of store.listing.list(unfinished, undefined, scope)) {
		if (batch.push(jobId) === 100) {
			await Promise.all(batch.splice(0).map(examine));
		}
	}

	await Promise.all(batch.map(examine));
	return [...problems.values()];
}
