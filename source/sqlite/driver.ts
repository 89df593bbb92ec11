import {createRequire} from 'node:module';
import path from 'node:path';
import {hasMethods, isObject} from '../common/arguments.js';
import {DatabaseError} from '../sql/database.js';

export type DriverStatement = {
	/** Only better-sqlite3 has it, and refuses `all` where it is false. */
	readonly reader?: boolean;
	all(...values: unknown[]): unknown[];
	run(...values: unknown[]): unknown;
};

/** What `node:sqlite` and better-sqlite3 have in common. */
export type Handle = {
	prepare(text: string): DriverStatement;
	exec(text: string): unknown;
	function(name: string, options: {deterministic: boolean}, implementation: () => unknown): unknown;
	close(): unknown;
};

export type Driver = new (file: string) => Handle;

/** In a variable, so that a bundler leaves the native module alone and does not miss it. */
const peerName = 'better-sqlite3';

function builtInDriver(): Driver | undefined {
	const driver = (process.getBuiltinModule('node:sqlite') as {DatabaseSync: Driver} | undefined)?.DatabaseSync;
	return hasMethods(driver?.prototype, 'function') ? driver : undefined;
}

/** The class that an open database comes from, whatever the application has derived from that. */
export function driverOf(database: unknown): Driver | undefined {
	let driver: Driver | undefined;
	for (let prototype = database; isObject(prototype); prototype = Object.getPrototypeOf(prototype)) {
		if (Object.hasOwn(prototype, 'prepare') && hasMethods(prototype, 'prepare', 'exec', 'function', 'close')) {
			driver = prototype.constructor as Driver;
		}
	}

	return driver === (Object as unknown) ? undefined : driver;
}

/** An application that has loaded better-sqlite3 probably has our file open with it, through an ORM. */
function loadedPeer(): Driver | undefined {
	const {cache} = createRequire(path.resolve('index.js'));
	const file = Object.keys(cache).find(name => /[/\\]better-sqlite3[/\\]lib[/\\]database\.js$/.test(name));
	return file === undefined ? undefined : (cache[file]!.exports as Driver);
}

/** Two copies of SQLite in one process break each other's locks on a file, so one that is in use comes first. */
export async function loadDriver(): Promise<Driver> {
	try {
		return loadedPeer() ?? builtInDriver() ?? ((await import(peerName)) as {default: Driver}).default;
	} catch (error) {
		const reason = (error as Error).message.split('\n')[0]!;
		const message = `chainbus/sqlite needs a driver. Use Node 22.13 or later, which has \`node:sqlite\`, or run \`npm install ${peerName}@12\`. (${reason})`;
		throw new DatabaseError('invalid', 'DRIVER_MISSING', message);
	}
}
