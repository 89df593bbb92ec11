export type * from '../common/platform.js';

export type {
	CloseOptions,
	QueueExecutorOptions,
	QueueLimits,
	QueueSubmitOptions,
	StartWorkerOptions,
} from '../queue/options.js';
export type {
	JobDetails,
	JobProblem,
	JobsOptions,
	JobsPage,
	JobStep,
	JobSummary,
	JobWaitsFor,
} from '../queue/producer/job-info.js';
export {QueueExecutor} from '../queue/producer/queue-executor.js';
export type {Schedule, ScheduleOptions} from '../queue/producer/schedule.js';
export type {RemoteSubscriber} from '../queue/producer/services.js';
export type {JobStatus} from '../queue/store.js';
export type {QueueWorker} from '../queue/worker/queue-worker.js';
export {startWorker} from './start-worker.js';
