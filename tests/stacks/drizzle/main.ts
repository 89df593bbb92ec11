import assert from 'node:assert/strict';
import {fromDrizzle} from 'chainbus/postgres';
import {drizzle} from 'drizzle-orm/node-postgres';
import {pgTable, text} from 'drizzle-orm/pg-core';
import {drizzle as drizzleOnPostgresJs} from 'drizzle-orm/postgres-js';
import {notInTransaction, otherUrl, tryTransactions, url} from '../transactions.js';

const users = pgTable('users', {email: text().primaryKey()});

for (const open of [(address: string) => drizzle(address), (address: string) => drizzleOnPostgresJs(address)]) {
	const [db, other] = [open(url), open(otherUrl)];

	// @ts-expect-error The database is no transaction.
	assert.throws(() => fromDrizzle(db), notInTransaction);

	await tryTransactions(
		(email, emit) =>
			db.transaction(async tx => {
				await tx.insert(users).values({email});
				await tx.transaction(savepoint => emit(fromDrizzle(savepoint)));
			}),
		emit => other.transaction(tx => emit(fromDrizzle(tx))),
	);
	await Promise.all([db.$client.end(), other.$client.end()]);
}
