import {migrate} from 'chainbus/postgres';
import pg from 'pg';
import {until} from '../helpers/index.js';
import {place} from './harness.js';

/** No statement that a test holds up is to be given up on. */
const patient = {connectTimeout: 60_000};

/** A `place` with its tables, and the means to put the statements of its producers and workers in a chosen order. */
export async function placeForRaces(t, define) {
	const site = await place(t, define);
	const {server, schema, address} = site;
	await migrate({connection: address.connection, schema});

	/** Runs a statement in a transaction, and gives a function that commits it. */
	async function hold(text) {
		const client = new pg.Client(server.url);
		await client.connect();
		t.teardown(() => client.end());
		await client.query(`begin; ${text}`);
		return () => client.query('commit');
	}

	return {
		...site,
		producer: options => site.producer({...patient, ...options}),
		worker: options => site.worker({...patient, ...options}),
		hold,
		/** Stops the statements that insert such a row before they commit, and gives a function that lets them go on. */
		async stallInserts(table, condition) {
			await server.query(`create function ${schema}.stall() returns trigger language plpgsql
				as 'begin perform pg_advisory_xact_lock_shared(7); return null; end';
				create trigger stall after insert on ${schema}.${table}
				for each row when (${condition}) execute function ${schema}.stall()`);
			return hold('select pg_advisory_xact_lock(7)');
		},
		/** Waits until so many statements wait for a lock. */
		blocked: count =>
			until(async () => (await server.query('select 1 from pg_locks where not granted')).length === count),
	};
}
