import {randomUUID} from 'node:crypto';
import {setTimeout as pause} from 'node:timers/promises';
import {migrate} from 'chainbus/postgres';
import pg from 'pg';
import {waitFor} from '../../bullmq/servers/redis.js';
import {startPostgres, startProxy} from '../../postgres/servers/index.js';
import {partition} from '../faults.js';
import {storedId} from '../work.js';
import {placeOrder, readTables, testTables, throughFaults} from './sql.js';

const tables = [
	...testTables,
	'create table bookings (job text not null, writer text not null, mark text not null)',
	`create function note_sleep() returns trigger language plpgsql
		as 'begin insert into public.sleeps values (new.id); return null; end'`,
	`create trigger note_sleep after update on chainbus.jobs for each row
		when (new.state = 'delayed') execute function note_sleep()`,
];

const restartingAfter = ending =>
	async function ({store: {server}, release, random}) {
		await server[ending]();
		release();
		await pause(random.between(0, 400));
		await server.start();
	};

const faults = {
	restart: restartingAfter('crash'),

	shutdown: restartingAfter('stop'),

	async terminate({store: {server}, release, random}) {
		await waitFor('a connection to be terminated', async () => (await server.terminateConnections()) > 0);
		release();
		for (let left = 3; left > 0; left--) {
			await pause(random.between(0, 120));
			await server.terminateConnections();
		}
	},

	async 'read-only'({store: {server}, release, random}) {
		const mark = randomUUID();
		await server.query(`do 'begin raise log ''${mark}''; end'`);
		await waitFor('the mark in the log', () => server.log().includes(mark));
		await server.setReadOnly(true);
		try {
			release();
			await waitFor('PostgreSQL to refuse a write', () =>
				server.log().split(mark).at(-1).includes('in a read-only transaction'),
			);
			await pause(random.between(200, 500));
		} finally {
			await server.setReadOnly(false);
		}
	},

	/** The answer to a checkpoint, and to a few commits and statements of any kind that come later. */
	async drop({store: {proxies}, release, random}) {
		let isDropped = false;
		proxies.workers.dropAnswer(/chainbus:(step|committed):/).then(() => {
			isDropped = true;
		});
		for (const proxy of [proxies.workers, proxies.workers, proxies.callers]) {
			for (const [pattern, most] of [
				[/\bcommit\0/i, 4],
				[/\b(insert|update|delete)\b/i, 12],
			]) {
				let left = random.between(1, most);
				proxy.dropAnswer({test: text => pattern.test(text) && --left === 0});
			}
		}

		release();
		await waitFor('the answer to a checkpoint to be dropped', () => isDropped);
	},

	partition,
};

/** Workers and callers each reach the server through a proxy of their own. */
async function start(teardown) {
	const server = await startPostgres({fsync: 'on'});
	teardown(() => server.dispose());
	const proxies = {workers: await startProxy(server), callers: await startProxy(server)};
	teardown(() => Promise.all(Object.values(proxies).map(proxy => proxy.dispose())));
	await migrate({connection: server.url});
	await server.query(tables.join(';'));

	const [direct, application] = [server, proxies.callers].map(({url}) => {
		const pool = new pg.Pool({connectionString: url}).on('error', () => {});
		teardown(() => pool.end());
		return pool.on('connect', client => client.on('error', () => {}));
	});
	const query = async (text, values) => (await direct.query(text, values)).rows;

	/** Sits out the faults until the order is written, so that those that break a transaction do so after that. */
	async function begin(id) {
		const client = await application.connect();
		try {
			await client.query('begin');
			await client.query(placeOrder, [id]);
			return client;
		} catch (error) {
			client.release(error);
			throw error;
		}
	}

	return {
		server,
		proxies,
		...readTables(query, 'chainbus.'),
		connectionOf: side => (proxies[side] ?? server).url,
		dropReplyAbout: id => proxies.callers.dropAnswer(new RegExp(storedId(id))),
		readBookings: () => query('select job, writer, mark from bookings'),
		async withOrder(id, ending, action) {
			const client = await throughFaults(() => begin(id));
			try {
				await action(client);
				await client.query(ending);
				client.release();
			} catch (error) {
				client.release(true);
				throw error;
			}
		},
	};
}

export const postgres = {id: 'postgres', name: 'PostgreSQL', entry: 'chainbus/postgres', faults, start};
