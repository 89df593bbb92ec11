import assert from 'node:assert/strict';
import {fromKnex} from 'chainbus/postgres';
import knex from 'knex';
import {notInTransaction, otherUrl, tryTransactions, url} from '../transactions.js';

const [db, other] = [knex({client: 'pg', connection: url}), knex({client: 'pg', connection: otherUrl})];

// @ts-expect-error The database is no transaction.
assert.throws(() => fromKnex(db), notInTransaction);

await tryTransactions(
	(email, emit) =>
		db.transaction(async trx => {
			await trx('users').insert({email});
			await emit(fromKnex(trx));
		}),
	emit => other.transaction(trx => emit(fromKnex(trx))),
);
await Promise.all([db.destroy(), other.destroy()]);
