export type * from '../common/platform.js';

export type {QueueExecutorOptions, QueueSubmitOptions, StartWorkerOptions} from './options.js';
export {QueueExecutor} from './queue-executor.js';
export {type QueueWorker, startWorker} from './worker.js';
