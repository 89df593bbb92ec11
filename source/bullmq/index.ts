export type * from '../common/platform.js';

export type {
	CloseOptions,
	QueueExecutorOptions,
	QueueLimits,
	QueueSubmitOptions,
	StartWorkerOptions,
} from './options.js';
export type {
	JobDetails,
	JobProblem,
	JobsOptions,
	JobsPage,
	JobStep,
	JobSummary,
	JobWaitsFor,
} from './producer/job-info.js';
export {QueueExecutor} from './producer/queue-executor.js';
export type {Schedule, ScheduleOptions} from './producer/schedule.js';
export type {RemoteSubscriber} from './producer/services.js';
export type {JobStatus} from './store.js';
export type {QueueWorker} from './worker/queue-worker.js';
export {startWorker} from './worker/start-worker.js';
