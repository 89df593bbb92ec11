import {mkdtempSync, rmSync} from 'node:fs';
import {createRequire} from 'node:module';
import {tmpdir} from 'node:os';
import path from 'node:path';

const require = createRequire(import.meta.url);

function hasPeer() {
	try {
		return Boolean(require.resolve('better-sqlite3'));
	} catch {
		return false;
	}
}

const builtIn = () => process.getBuiltinModule('node:sqlite')?.DatabaseSync;

export const hasSqliteDriver = () => hasPeer() || builtIn() !== undefined;

/** Opens a file as an application would, with the driver that chainbus picks for a path. It never waits for a lock. */
export function openDatabase(file) {
	const Driver = builtIn() ?? require('better-sqlite3');
	const database = new Driver(file);
	database.exec('pragma busy_timeout = 0');
	return database;
}

/** A folder for database files. `newFile()` names one that does not exist yet. */
export function newFolder() {
	const directory = mkdtempSync(path.join(tmpdir(), 'chainbus-sqlite-'));
	let files = 0;
	return {
		directory,
		newFile: () => path.join(directory, `${++files}.db`),
		dispose: () => rmSync(directory, {recursive: true, force: true, maxRetries: 5}),
	};
}
