import {aBoolean, anObject, check, checkOptions} from '../common/arguments.js';
import type {CommonExecutorOptions, CommonQueueOptions} from '../queue/options.js';
import type {CommonMigrateOptions, MigrateChoice} from '../sql/migrate.js';
import type {UrlLike} from '../sql/url-like.js';
import type {SqlWorkerOptions} from '../sql/worker-options.js';
import {readAddress} from './address.js';
import type {SqliteSettings} from './database.js';

/** An open database of `node:sqlite` or better-sqlite3, described so that these types need neither. */
export type DatabaseLike = {prepare(text: string): unknown; exec(text: string): unknown};

/** Which file to use. */
export type DatabaseAddress = {
	/**
	A file's path, or the application's open database, whose file is then opened a second time with the same driver.
	It may be `undefined` only so that an environment variable fits: that is a `TypeError`.
	*/
	readonly connection: string | UrlLike | DatabaseLike | undefined;
};

/** Which queue to use. Both sides give the same. */
export type QueueAddress = CommonQueueOptions & DatabaseAddress & MigrateChoice;

/** Options of a `QueueExecutor`. */
export type QueueExecutorOptions = QueueAddress & CommonExecutorOptions;

/** Options of `startWorker`. */
export type StartWorkerOptions = QueueAddress & SqlWorkerOptions;

/** Options of `migrate`. */
export type MigrateOptions = DatabaseAddress & CommonMigrateOptions;

/** @internal */
export const addressRules = {migrate: aBoolean};

/** @internal */
export function readDatabaseOptions(options: DatabaseAddress & MigrateChoice): SqliteSettings {
	check('options', options, anObject);
	checkOptions(options, addressRules);
	return {address: readAddress(options.connection), migrate: options.migrate ?? true};
}
