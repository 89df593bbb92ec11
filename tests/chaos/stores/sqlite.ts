import {spawnSync} from 'node:child_process';
import {statSync} from 'node:fs';
import path from 'node:path';
import {setTimeout as pause} from 'node:timers/promises';
import {migrate} from 'chainbus/sqlite';
import {waitFor} from '../../bullmq/servers/redis.js';
import {findProgram} from '../../postgres/servers/programs.js';
import {openDatabase} from '../../sqlite/drivers.js';
import {placeOrder, readTables, testTables, throughFaults} from './sql.js';

const tables = [
	...testTables,
	'create table ballast (filler blob)',
	'insert into ballast values (null)',
	`create trigger note_sleep after update on chainbus_jobs
		when new.state = 'delayed' begin insert into sleeps values (new.id); end`,
];

/** Without it no limit can be put on a process that is running. */
const prlimit = findProgram('prlimit');

/** No write reaches past so many bytes of any file, in the workers and in this process, where the callers are. */
function limitFileSize(fleet, bytes) {
	for (const {pid} of [process, ...fleet.living()]) {
		spawnSync(prlimit, [`--pid=${pid}`, `--fsize=${bytes}:`]);
	}
}

/**
A quota, which the log of writes reaches in the middle of some commit. It is above the size of the ledger, which has to
go on growing. An open reader keeps the log from starting over at its beginning.
*/
async function full({store: {file, query}, fleet, ledger, release, random}) {
	const sizeOfLog = () => statSync(`${file}-wal`).size;
	const reader = openDatabase(file);
	try {
		reader.exec('begin');
		await throughFaults(() => reader.prepare('select count(*) from ballast').all());
		const least = Math.max(sizeOfLog(), statSync(ledger.file).size + 1_000_000);
		while (sizeOfLog() <= least) {
			await throughFaults(() => query('update ballast set filler = randomblob(200000)'));
		}

		limitFileSize(fleet, sizeOfLog() + random.between(0, 20_000));
		release();

		// A worker does not log a problem again that it has logged lately.
		await waitFor('a worker to be refused', () =>
			ledger.all().some(({by, message}) => by !== 'test' && /disk/.test(message)),
		);
		await pause(random.between(300, 900));
	} finally {
		limitFileSize(fleet, 'unlimited');
		reader.close();
	}
}

const faults = {
	/** There is no server, so every worker dies at once. */
	async restart({fleet, ledger, release}) {
		const names = fleet.living().map(({name}) => name);
		for (const worker of names) {
			ledger.write('fault', {kind: 'kill', worker});
		}

		await Promise.all(names.map(name => fleet.kill(name)));
		release();
		await Promise.all(names.map(() => fleet.add()));
	},

	/** Somebody else keeps the write lock, at times until every worker's hold on its jobs has run out. */
	'read-only': ({store, release, random}) =>
		store.betweenWrites(async () => {
			release();
			await pause(random.between(300, 2500));
		}),

	...(prlimit !== undefined && {full}),
};

async function start(teardown, directory) {
	const file = path.join(directory, 'chaos.db');
	await migrate({connection: file});
	const database = openDatabase(file);
	teardown(() => database.close());
	database.exec(tables.join(';'));

	function query(text, values = [], handle = database) {
		const statement = handle.prepare(text.replaceAll(/\$\d/g, '?'));
		return /^(select|pragma)/.test(text) ? statement.all(...values) : statement.run(...values);
	}

	/** Closing rolls back what the action has not committed. */
	async function inTransaction(action) {
		const handle = openDatabase(file);
		try {
			await throughFaults(() => handle.exec('begin immediate'));
			await action(handle);
		} finally {
			handle.close();
		}
	}

	const stored = readTables(query, 'chainbus_');
	return {
		file,
		query,
		...stored,
		connectionOf: () => file,
		/** A process that is frozen with the write lock stops all others until it goes on, as in the fault `read-only`. */
		betweenWrites: action =>
			inTransaction(async () => {
				await action();

				// A signal takes a moment to arrive.
				await pause(50);
			}),
		withOrder: (id, ending, action) =>
			inTransaction(async handle => {
				query(placeOrder, [id], handle);
				await action(handle);
				handle.exec(ending);
			}),
		async readLeftovers() {
			const damage = query('pragma integrity_check').map(row => row.integrity_check);
			return [...(await stored.readLeftovers()), ...damage.filter(text => text !== 'ok')];
		},
	};
}

export const sqlite = {id: 'sqlite', name: 'SQLite', entry: 'chainbus/sqlite', faults, start};
