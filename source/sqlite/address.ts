import {realpathSync} from 'node:fs';
import path from 'node:path';
import {fileURLToPath} from 'node:url';
import {argumentError, hasMethods, isObject} from '../common/arguments.js';
import {readSafely} from '../common/read-safely.js';
import {type Driver, driverOf, type Handle} from './driver.js';

/** Where the database is. It has a `driver` if the application has opened it. */
export type Address = {readonly file: string; readonly driver?: Driver};

const expected = "a file's path, or an open database of node:sqlite or better-sqlite3";

const refuse = (got: string): TypeError => new TypeError(`Expected \`connection\` to be ${expected}, got ${got}`);

const inMemory = (): TypeError =>
	refuse(
		'a database in memory, which keeps no job and which no second connection can open. Use a temporary file, or the in-process `Executor`',
	);

/** One name for a file, however it is reached, and whether or not it exists yet. */
function realPathOf(name: string): string {
	const file = path.resolve(name);
	const inRealFolder = (): string => path.join(realpathSync(path.dirname(file)), path.basename(file));
	return readSafely(() => realpathSync(file), undefined) ?? readSafely(inRealFolder, file);
}

function readPath(text: string): string {
	if (/^(file:)?:memory:|^file:.*[?&]mode=memory/.test(text)) {
		throw inMemory();
	}

	if (text.startsWith('file://')) {
		return fileURLToPath(text);
	}

	// What came is not shown, as it may hold a password.
	if (/^[a-z][a-z\d+]+:\/\//i.test(text)) {
		throw refuse('a URL that names no file');
	}

	const name = text.replace(/^file:([^?]*).*/s, '$1');
	if (name.trim() === '' || name.includes('\0')) {
		throw argumentError('connection', expected, text);
	}

	return name;
}

/** Gives an empty string for a database in memory. */
export function fileOf(database: Handle): string {
	const [main] = database.prepare('pragma database_list').all() as Array<{file: string}>;
	return main!.file && realPathOf(main!.file);
}

/** Makes sense of the `connection` option without opening anything, or throws. */
export function readAddress(connection: unknown): Address {
	if (typeof connection === 'string' || connection instanceof URL) {
		return {file: realPathOf(readPath(String(connection)))};
	}

	const driver = driverOf(connection);
	if (driver === undefined) {
		const kind = hasMethods(connection, 'then') ? 'a promise' : 'an object of another kind';
		throw isObject(connection) ? refuse(kind) : argumentError('connection', expected, connection);
	}

	const {open, isOpen} = connection as {open?: unknown; isOpen?: unknown};
	if (open === false || isOpen === false) {
		throw refuse('a database that is closed');
	}

	const file = fileOf(connection as Handle);
	if (file === '') {
		throw inMemory();
	}

	return {file, driver};
}
