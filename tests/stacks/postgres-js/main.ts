import assert from 'node:assert/strict';
import {fromPostgresJs} from 'chainbus/postgres';
import postgres from 'postgres';
import {notInTransaction, otherUrl, tryTransactions, url} from '../transactions.js';

const [sql, other] = [postgres(url), postgres(otherUrl)];

// @ts-expect-error The database is no transaction.
assert.throws(() => fromPostgresJs(sql), notInTransaction);

await tryTransactions(
	(email, emit) =>
		sql.begin(async tx => {
			await tx`insert into users values (${email})`;
			await emit(fromPostgresJs(tx));
		}),
	emit => other.begin(tx => emit(fromPostgresJs(tx))),
);
await Promise.all([sql.end(), other.end()]);
