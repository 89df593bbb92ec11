export type * from '../queue/public-types.js';
export type {QueueExecutorOptions, StartWorkerOptions} from './options.js';
export {QueueExecutor} from './queue-executor.js';
export {startWorker} from './start-worker.js';
