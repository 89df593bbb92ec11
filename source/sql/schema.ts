import {type Database, DatabaseError, type Names, type Program, rows, type Statement, type Tables} from './database.js';

/** Our tables in one database, in all their versions. */
export type Schema = {
	readonly names: Names;
	/** Such as `the schema "chainbus"`. */
	readonly description: string;
	/** What each version adds, from version 1 on. */
	readonly migrations: ReadonlyArray<readonly Tables[]>;
	/** Gives a row if the table of versions exists, and does not fail if it does not. */
	readonly findVersions: Statement;
	/** Keeps other migrations out until the transaction ends, and makes the place for the tables. */
	begin?(): Program<void>;
};

/** The statements that bring the tables from a version to the latest. Version 0 has no tables. */
export function migrationFrom(version: number, {names, migrations}: Schema): string[] {
	const versions = names.table('version');
	return [
		...(version === 0 ? [`create table ${versions} (version integer primary key)`] : []),
		...migrations
			.slice(version)
			.flatMap((migration, index) => [
				...migration.flatMap(tables => tables(names)),
				`insert into ${versions} (version) values (${version + index + 1})`,
			]),
	];
}

export const toScript = (statements: readonly string[]): string =>
	statements.map(text => `${text.trim()};\n`).join('\n');

/** Refuses tables that are too new. */
function* readVersion(schema: Schema): Program<number> {
	if ((yield schema.findVersions).length === 0) {
		return 0;
	}

	const text = `select coalesce(max(version), 0) as version from ${schema.names.table('version')}`;
	const [row] = yield* rows<{version: number}>(text);
	const {version} = row!;
	const latest = schema.migrations.length;
	if (version > latest) {
		const message = `${schema.description} has version ${version}, but this chainbus knows only versions up to ${latest}. Upgrade chainbus.`;
		throw new DatabaseError('lasting', 'SCHEMA_TOO_NEW', message);
	}

	return version;
}

export function notMigratedError(schema: Schema, version: number, reason: string): DatabaseError {
	const state = version === 0 ? 'is missing' : `has version ${version} instead of ${schema.migrations.length}`;
	const fix = `Call \`migrate()\` of chainbus/${schema.names.kind} with the right to create tables, or run the SQL that \`migrationSql()\` gives.`;
	return new DatabaseError('lasting', 'SCHEMA_NOT_MIGRATED', `${schema.description} ${state}, and ${reason}. ${fix}`);
}

export const migrateIsOff = '`migrate` is false';

/** Gives whether the tables have to be migrated, and throws if they may not be. */
export function* needsMigration(schema: Schema, mayMigrate: boolean): Program<boolean> {
	const version = yield* readVersion(schema);
	if (version < schema.migrations.length && !mayMigrate) {
		throw notMigratedError(schema, version, migrateIsOff);
	}

	return version < schema.migrations.length;
}

/** For a transaction. */
export function* migrateTables(schema: Schema): Program<void> {
	if (schema.begin) {
		yield* schema.begin();
	}

	for (const text of migrationFrom(yield* readVersion(schema), schema)) {
		yield* rows(text);
	}
}

/** Reads the version before it takes any lock, so that a role which may not create tables can use those that are there. */
export async function prepareSchema(run: Database['run'], schema: Schema, mayMigrate: boolean): Promise<void> {
	if (!(await run('read', () => needsMigration(schema, mayMigrate)))) {
		return;
	}

	try {
		await run('transaction', () => migrateTables(schema));
	} catch (error) {
		const isRefused = error instanceof DatabaseError && (error.trouble === 'lasting' || error.trouble === 'invalid');
		if (!isRefused || error.code === 'SCHEMA_TOO_NEW') {
			throw error;
		}

		const version = await run('read', () => readVersion(schema));
		throw notMigratedError(schema, version, `migrating failed: ${error.message}`);
	}
}
