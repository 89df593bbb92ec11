import * as postgres from 'chainbus/postgres';
import * as sqlite from 'chainbus/sqlite';
import pg from 'pg';
import {onPostgres, onSqlite, openSqlite} from './database.js';
import type {Bus, Events, Messages} from './events.js';

const queue = 'shop';
const concurrency = 10;

/** The shop's data and its queue are in one database. This is the only file that knows which. */
export async function openStore(url = process.env.DATABASE_URL ?? 'shop.db') {
	if (/^postgres(ql)?:/.test(url)) {
		const connection = new pg.Pool({connectionString: url}).on('error', console.error);
		return {
			database: onPostgres(connection),
			executor: new postgres.QueueExecutor<Events, Messages>({connection, queue}),
			startWorker: (bus: Bus) => postgres.startWorker(bus, {connection, queue, concurrency}),
		};
	}

	const connection = await openSqlite(url);
	return {
		database: onSqlite(connection),
		executor: new sqlite.QueueExecutor<Events, Messages>({connection, queue}),
		startWorker: (bus: Bus) => sqlite.startWorker(bus, {connection, queue, concurrency}),
	};
}
