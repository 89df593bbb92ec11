export type * from '../queue/public-types.js';
export {migrate, migrationSql} from './migrate.js';
export type {MigrateOptions, QueueExecutorOptions, StartWorkerOptions} from './options.js';
