import {existsSync} from 'node:fs';
import {maxDelay} from '../common/arguments.js';
import type {CommonExecutorOptions} from '../queue/options.js';
import type {BaseQueueExecutor} from '../queue/producer/queue-executor.js';
import {CommandError, usageError} from './exit.js';
import {type Options, wholeNumber} from './options.js';

/** One store at one address. Each entry is imported only when it is chosen, so that the others' drivers may be missing. */
export type Store = {
	readonly name: string;
	/** Throws unless there is something to open. It creates nothing. */
	checkPlace?(): Promise<void>;
	executor(options: CommonExecutorOptions): BaseQueueExecutor;
	readonly tables?: {migrate(): Promise<void>; sql(): string};
};

type Address = {readonly connection: string; readonly connectTimeout: number | undefined};

const expected = 'a redis://, rediss://, postgres:// or postgresql:// URL, or the path of a SQLite file';

/** The other entries load their drivers at the first use, and say themselves what to install. */
async function redis(address: Address, {prefix}: Options): Promise<Store> {
	const {QueueExecutor} = await import('../bullmq/index.js').catch((error: Error) => {
		const reason = error.message.split('\n')[0]!;
		throw new CommandError('store', `Redis needs its drivers. Run \`npm install bullmq ioredis\`. (${reason})`);
	});
	return {name: 'Redis', executor: options => new QueueExecutor({...address, prefix, ...options})};
}

async function postgres(address: Address, {schema}: Options): Promise<Store> {
	const {QueueExecutor, migrate, migrationSql} = await import('../postgres/index.js');
	return {
		name: 'PostgreSQL',
		executor: options => new QueueExecutor({...address, schema, migrate: false, ...options}),
		tables: {migrate: () => migrate({...address, schema}), sql: () => migrationSql({schema})},
	};
}

/** An executor would put the file in WAL mode before it finds that the file is another program's. */
async function checkSqliteFile(connection: string): Promise<void> {
	const [{readAddress}, {loadDriver}] = await Promise.all([
		import('../sqlite/address.js'),
		import('../sqlite/driver.js'),
	]);
	const {file} = readAddress(connection);
	if (!existsSync(file)) {
		throw new CommandError('store', `There is no file "${connection}". The connection has to be ${expected}.`);
	}

	const database = new (await loadDriver())(file);
	try {
		database.exec('pragma busy_timeout = 5000');
		if (database.prepare(`select 1 from sqlite_master where name = 'chainbus_version'`).all().length === 0) {
			throw new CommandError('store', `The file "${connection}" has no tables of chainbus.`);
		}
	} finally {
		database.close();
	}
}

async function sqlite(address: Address): Promise<Store> {
	const {QueueExecutor, migrate, migrationSql} = await import('../sqlite/index.js');
	return {
		name: 'SQLite',
		checkPlace: () => checkSqliteFile(address.connection),
		executor: options => new QueueExecutor({...address, migrate: false, ...options}),
		tables: {migrate: () => migrate(address), sql: () => migrationSql()},
	};
}

const byScheme = new Map([
	['redis', redis],
	['rediss', redis],
	['postgres', postgres],
	['postgresql', postgres],
	['file', sqlite],
]);

const mangledAddress = /^(rediss?|postgres(ql)?):|^[\w.-]{2,}:(\d+(\/|$)|.*@)|\b(host|password)=/i;

export async function chooseStore(connection: string | undefined, options: Options): Promise<Store> {
	if (!connection) {
		throw usageError('--connection or CHAINBUS_CONNECTION', expected, undefined);
	}

	const scheme = /^([a-z][a-z\d+.-]+):\/\//i.exec(connection)?.[1] ?? 'file';
	const open = byScheme.get(scheme.toLowerCase());
	if (open === undefined) {
		throw usageError('the connection', expected, `${scheme}://…`);
	}

	// `migrate` would make a file of that name.
	if (open === sqlite && mangledAddress.test(connection)) {
		throw new CommandError('usage', `Expected the connection to be ${expected}, got a server's address that is no URL`);
	}

	for (const [name, owner, store] of [
		['prefix', redis, 'Redis'],
		['schema', postgres, 'PostgreSQL'],
	] as const) {
		if (options[name] !== undefined && open !== owner) {
			throw usageError(`--${name}`, `left out, as it is only for ${store}`, options[name]);
		}
	}

	return open({connection, connectTimeout: wholeNumber(options, 'timeout', 1, maxDelay)}, options);
}
