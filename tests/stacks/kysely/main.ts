import assert from 'node:assert/strict';
import {fromKysely} from 'chainbus/postgres';
import {CamelCasePlugin, Kysely, PostgresDialect} from 'kysely';
import pg from 'pg';
import {notInTransaction, otherUrl, tryTransactions, url} from '../transactions.js';

const open = (connectionString: string) =>
	new Kysely<{users: {email: string}}>({
		dialect: new PostgresDialect({pool: new pg.Pool({connectionString, max: 1})}),
		plugins: [new CamelCasePlugin()],
	});
const [db, other] = [open(url), open(otherUrl)];

// @ts-expect-error The database is no transaction.
assert.throws(() => fromKysely(db), notInTransaction);

await tryTransactions(
	(email, emit) =>
		db.transaction().execute(async trx => {
			await trx.insertInto('users').values({email}).execute();
			await emit(fromKysely(trx));
		}),
	async emit => {
		const trx = await other.startTransaction().execute();
		await emit(fromKysely(trx)).finally(() => trx.rollback().execute());
	},
);
await Promise.all([db.destroy(), other.destroy()]);
