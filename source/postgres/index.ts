export type * from '../queue/public-types.js';
export {migrate, migrationSql} from './migrate.js';
export type {MigrateOptions, MigrationSqlOptions, QueueExecutorOptions, StartWorkerOptions} from './options.js';
export {QueueExecutor} from './queue-executor.js';
export {startWorker} from './start-worker.js';
export {
	type AdaptedTransaction,
	fromDrizzle,
	fromKnex,
	fromKysely,
	fromPostgresJs,
	fromPrisma,
} from './transactions/adapters.js';
export {
	transactional,
	type TransactionalClient,
	type TransactionalContext,
	type TransactionalStep,
} from './transactions/transactional.js';
