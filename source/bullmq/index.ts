export type * from '../common/platform.js';

export type {CloseOptions, QueueLimits, QueueSubmitOptions} from '../queue/options.js';
export type {
	JobDetails,
	JobProblem,
	JobsOptions,
	JobsPage,
	JobStep,
	JobSummary,
	JobWaitsFor,
} from '../queue/producer/job-info.js';
export type {Schedule, ScheduleOptions} from '../queue/producer/schedule.js';
export type {RemoteSubscriber} from '../queue/producer/services.js';
export type {JobStatus} from '../queue/store/jobs.js';
export type {QueueWorker} from '../queue/worker/queue-worker.js';
export type {QueueExecutorOptions, StartWorkerOptions} from './options.js';
export {QueueExecutor} from './queue-executor.js';
export {startWorker} from './start-worker.js';
