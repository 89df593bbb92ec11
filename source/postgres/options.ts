import {aBoolean, anObject, check, checkOptions, rule} from '../common/arguments.js';
import type {CommonExecutorOptions, CommonQueueOptions} from '../queue/options.js';
import type {CommonMigrateOptions, MigrateChoice} from '../sql/migrate.js';
import type {UrlLike} from '../sql/url-like.js';
import type {SqlWorkerOptions} from '../sql/worker-options.js';
import {readAddress} from './address.js';
import type {PostgresSettings} from './database.js';

/** Options of a node-postgres `Pool`. Those that are not listed here are handed on as well. */
export type ConnectionOptions = {
	readonly connectionString?: string | undefined;
	readonly host?: string | undefined;
	readonly port?: number | undefined;
	readonly database?: string | undefined;
	readonly user?: string | undefined;
	readonly password?: string | (() => string | Promise<string>) | undefined;
	readonly ssl?: boolean | object | undefined;
	/**
	The most connections that one executor or worker has for its statements. It has one more to listen on.

	@defaultValue 10
	*/
	readonly max?: number | undefined;
};

/** A node-postgres `Pool`, described so that these types need no `@types/pg`. */
export type PoolLike = {readonly totalCount: number; connect(): unknown};

/** Options of `migrationSql`. */
export type MigrationSqlOptions = {
	/**
	The schema that holds the tables. Services that exchange events have the same.

	@defaultValue 'chainbus'
	*/
	readonly schema?: string | undefined;
};

/** Which tables to use. */
export type DatabaseAddress = MigrationSqlOptions & {
	/**
	A `postgres://` URL, node-postgres options, or a `Pool` whose settings are copied and whose connections are left alone.
	It may be `undefined` only so that an environment variable fits: that is a `TypeError`.
	*/
	readonly connection:
		| string
		| UrlLike
		| ConnectionOptions
		| (ConnectionOptions & Readonly<Record<string, unknown>>)
		| PoolLike
		| undefined;
};

/** Which queue to use. Both sides give the same. */
export type QueueAddress = CommonQueueOptions & DatabaseAddress & MigrateChoice;

/** Options of a `QueueExecutor`. */
export type QueueExecutorOptions = QueueAddress & CommonExecutorOptions;

/** Options of `startWorker`. */
export type StartWorkerOptions = QueueAddress & SqlWorkerOptions;

/** Options of `migrate`. */
export type MigrateOptions = DatabaseAddress & CommonMigrateOptions;

// It is written into statements and into the bodies of functions, so nothing in it may need escaping.
const aSchemaName = rule(
	'a name of up to 63 letters, digits, underscores and hyphens that does not begin with "pg_"',
	value => typeof value === 'string' && /^(?!pg_)[\w-]{1,63}$/.test(value),
);

/** @internal */
export const addressRules = {schema: aSchemaName, migrate: aBoolean};

/** @internal */
export function readSchema(options: MigrationSqlOptions | undefined): string {
	checkOptions(options, addressRules);
	return options?.schema ?? 'chainbus';
}

/** @internal */
export function readDatabaseOptions(
	options: DatabaseAddress & MigrateChoice,
): Omit<PostgresSettings, 'connectTimeout'> {
	check('options', options, anObject);
	return {address: readAddress(options.connection), schema: readSchema(options), migrate: options.migrate ?? true};
}
