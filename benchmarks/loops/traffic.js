// Counts what this process and its store say to each other.
import {createRequire} from 'node:module';
import {Socket} from 'node:net';

const require = createRequire(import.meta.url);

function after(prototype, method, note) {
	const original = prototype[method];
	prototype[method] = function (...parameters) {
		const result = original.apply(this, parameters);
		note.call(this, parameters, result);
		return result;
	};
}

function countOnSockets(prototype, method) {
	const sockets = [];
	let commands = 0;
	after(Socket.prototype, 'connect', function () {
		sockets.push(this);
	});
	after(prototype, method, () => commands++);
	return () => ({commands, bytes: sockets.reduce((sum, socket) => sum + socket.bytesRead + socket.bytesWritten, 0)});
}

/** SQLite has no wire, so its bytes are those of the values and the rows as JSON. */
function countStatements() {
	const Database = process.getBuiltinModule('node:sqlite')?.DatabaseSync ?? require('better-sqlite3');
	const statements = Object.getPrototypeOf(new Database(':memory:').prepare('select 1'));
	const total = {commands: 0, bytes: 0};
	for (const method of ['all', 'run']) {
		after(statements, method, (values, rows) => {
			total.commands++;
			total.bytes += JSON.stringify([values, rows], (key, value) => (typeof value === 'bigint' ? 0 : value)).length;
		});
	}

	return () => ({...total});
}

/** By entry point. Each begins to count, and gives a function that tells the totals so far. */
export const counters = {
	chainbus: () => () => ({}),
	'chainbus/bullmq': () => countOnSockets(require('ioredis').Redis.prototype, 'sendCommand'),
	'chainbus/postgres': () => countOnSockets(require('pg').Client.prototype, 'query'),
	'chainbus/sqlite': countStatements,
};
