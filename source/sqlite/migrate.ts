import {checkOptions} from '../common/arguments.js';
import {migrateOnce} from '../sql/migrate.js';
import {migrationFrom, toScript} from '../sql/schema.js';
import {SqliteDatabase} from './database.js';
import {type MigrateOptions, readDatabaseOptions} from './options.js';
import {schema} from './schema.js';

/**
Creates the file and its tables, or brings them up to this version. Any number of processes may call it at once.

@example
```
await migrate({connection: 'shop.db'});
```
*/
export async function migrate(options: MigrateOptions): Promise<void> {
	const settings = readDatabaseOptions(options);
	await migrateOnce(options, () => new SqliteDatabase({...settings, migrate: true}));
}

/**
Gives the SQL that creates the tables, for a migration tool to run once. It opens no file.

@param options Are taken so that the call is the same as on PostgreSQL. None changes the SQL.
*/
export function migrationSql(options?: Partial<MigrateOptions>): string {
	checkOptions(options, {});
	return toScript(migrationFrom(0, schema));
}
