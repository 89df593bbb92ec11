import {hasMethods, rule} from '../../common/arguments.js';
import type {JobDetails, JobsOptions, JobsPage} from '../../queue/producer/job-info.js';

/** What the inspector needs of a `QueueExecutor`. */
export type JobSource = {
	/** Lists the jobs, a page at a time. */
	jobs(options?: JobsOptions): Promise<JobsPage>;
	/** One job with its progress. */
	job(event: string, id: string): Promise<JobDetails | undefined>;
	/** Queues a failed job again. */
	retry(event: string, id: string): Promise<boolean>;
	/** Aborts an unfinished job. */
	cancel(event: string, id: string): Promise<boolean>;
};

/** @internal */
export const aJobSource = rule('a QueueExecutor', value => hasMethods(value, 'jobs', 'job', 'retry', 'cancel'));
