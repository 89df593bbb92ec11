import {createHash} from 'node:crypto';
import {type Names, type Program, rows, statement, type Tables} from '../sql/database.js';
import {migrationFrom, type Schema, toScript} from '../sql/schema.js';
import {migrations} from './migrations.js';

/** @param schema Has been checked, so it has no quotes. */
export const namesIn = (schema: string): Names => ({
	kind: 'postgres',
	table: name => `"${schema}".${name}`,
	index: name => name,
	now: `(select "${schema}".now_ms())`,
});

/** Not `now()`, which stands still while a transaction waits for a lock. */
const clock: Tables = names => [
	`create function ${names.table('now_ms')}() returns bigint language sql volatile
	as 'select floor(date_part(''epoch'', clock_timestamp()) * 1000)::bigint'`,
];

// The catalogue is read as a table, since the cache behind `to_regclass` can be older than the lock that was waited for.
const findVersions = `select 1 from pg_catalog.pg_class c join pg_catalog.pg_namespace n on n.oid = c.relnamespace
	where n.nspname = $1 and c.relname = 'version'`;

function* begin(schema: string): Program<void> {
	const lock = createHash('sha256').update(`chainbus migrates ${schema}`).digest().readBigInt64BE();
	yield* rows('select pg_advisory_xact_lock($1::bigint)', String(lock));

	// `if not exists` asks for the right to create schemas even where it has nothing to do.
	if ((yield* rows('select 1 from pg_catalog.pg_namespace where nspname = $1', schema)).length === 0) {
		yield* rows(`create schema "${schema}"`);
	}
}

export const schemaNamed = (schema: string): Schema => ({
	names: namesIn(schema),
	description: `the schema "${schema}"`,
	migrations: migrations.map((tables, index) => (index === 0 ? [clock, ...tables] : tables)),
	findVersions: statement(findVersions, schema),
	begin: () => begin(schema),
});

export const scriptFor = (schema: string): string =>
	toScript([`create schema if not exists "${schema}"`, ...migrationFrom(0, schemaNamed(schema))]);
