// The types that the entry of every store exports.
export type * from '../common/platform.js';

export type {CloseOptions, QueueLimits, QueueSubmitOptions} from './options.js';
export type {
	FinishedStep,
	JobDetails,
	JobOptions,
	JobProblem,
	JobsOptions,
	JobsPage,
	JobStep,
	JobSummary,
	JobWaitsFor,
} from './producer/job-info.js';
export type {Schedule, ScheduleOptions} from './producer/schedule.js';
export type {RemoteSubscriber} from './producer/services.js';
export type {JobStatus} from './store/jobs.js';
export type {JobCounts} from './store/listing.js';
export type {QueueWorker} from './worker/queue-worker.js';
