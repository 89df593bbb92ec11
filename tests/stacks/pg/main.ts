import assert from 'node:assert/strict';
import {ChainEventEmitter} from 'chainbus';
import {QueueExecutor, startWorker, transactional, type TransactionalContext} from 'chainbus/postgres';
import {drizzle} from 'drizzle-orm/node-postgres';
import {pgTable, text} from 'drizzle-orm/pg-core';
import pg from 'pg';
import {otherUrl, tryTransactions, url, withUsers} from '../transactions.js';

const [pool, other] = [new pg.Pool({connectionString: url}), new pg.Pool({connectionString: otherUrl})];

async function inTransaction(from: pg.Pool, action: (client: pg.PoolClient) => Promise<void>): Promise<void> {
	const client = await from.connect();
	try {
		await client.query('begin');
		await action(client);
		await client.query('commit');
	} catch (error) {
		await client.query('rollback');
		throw error;
	} finally {
		client.release();
	}
}

await tryTransactions(
	(email, emit) =>
		inTransaction(pool, async client => {
			await client.query('insert into users values ($1)', [email]);
			await emit(client);
		}),
	emit => inTransaction(other, emit),
);

// A query builder works on the client of a transactional step.
await withUsers(async own => {
	const users = pgTable('users', {email: text().primaryKey()});
	const address = {connection: pool, queue: 'users'};
	const executor = new QueueExecutor(address);
	const bus = new ChainEventEmitter<{signup: string}>({executor});
	const insert = transactional('insert', async (email: string, {client}: TransactionalContext<pg.PoolClient>) => {
		await drizzle(client).insert(users).values({email});
		assert.notEqual(email, 'dropped');
	});
	bus.work('signup', insert);
	const worker = await startWorker(bus, address);
	await bus.emitAsync('signup', 'kept');
	await assert.rejects(bus.emitAsync('signup', 'dropped'));
	assert.deepEqual((await own.query('select email from users')).rows, [{email: 'kept'}]);
	await worker.close();
	await executor.close();
});

await Promise.all([pool.end(), other.end()]);
