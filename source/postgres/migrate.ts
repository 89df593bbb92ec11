import {warnOfNearMisses} from '../common/near-miss.js';
import {migrateOnce} from '../sql/migrate.js';
import {PostgresDatabase} from './database.js';
import {type MigrateOptions, type MigrationSqlOptions, readDatabaseOptions, readSchema} from './options.js';
import {scriptFor} from './schema.js';

const optionNames = new Set(['connection', 'connectTimeout', 'schema']);

/**
Creates the schema and its tables, or brings them up to this version. Any number of processes may call it at once.

@example
```
await migrate({connection: process.env.ADMIN_DATABASE_URL});
```
*/
export async function migrate(options: MigrateOptions): Promise<void> {
	const settings = readDatabaseOptions(options);
	warnOfNearMisses(console, options, optionNames, () => 'a migration');
	await migrateOnce(options, connectTimeout => new PostgresDatabase({...settings, migrate: true, connectTimeout}));
}

/** Gives the SQL that creates the schema and its tables, for a migration tool to run once. It needs no connection. */
export function migrationSql(options?: MigrationSqlOptions): string {
	const schema = readSchema(options);
	warnOfNearMisses(console, options ?? {}, optionNames, () => 'a migration');
	return scriptFor(schema);
}
