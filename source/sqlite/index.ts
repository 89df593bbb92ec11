export type * from '../queue/public-types.js';
export {migrate, migrationSql} from './migrate.js';
export type {MigrateOptions, QueueExecutorOptions, StartWorkerOptions} from './options.js';
export {QueueExecutor} from './queue-executor.js';
export {startWorker} from './start-worker.js';
