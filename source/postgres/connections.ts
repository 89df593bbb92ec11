import {defer, type Deferred} from '../common/promises.js';
import {DatabaseError} from '../sql/database.js';
import type {Address} from './address.js';
import {Connection} from './connection.js';

export const closedError = (): DatabaseError => new DatabaseError('away', 'CLOSED', 'the connection was closed');

/**
Connections of our own, opened on demand and closed when they are not needed. Those of the application's Pool will not do:
steps that use them all up would keep their own jobs' locks from being renewed.
*/
export class Connections {
	readonly #address: Address;
	readonly #max: number;
	readonly #deadline: () => number;
	readonly #all = new Set<Connection>();
	/** The last is used first, so that the others grow old. */
	#idle: Array<{readonly connection: Connection; readonly since: number}> = [];
	readonly #waiting: Array<Deferred<Connection>> = [];
	#sweeper: ReturnType<typeof setTimeout> | undefined;
	#isClosed = false;

	/** @param deadline Gives the milliseconds that connecting may take. */
	constructor(address: Address, max: number, deadline: () => number) {
		this.#address = address;
		this.#max = max;
		this.#deadline = deadline;
	}

	async take(): Promise<Connection> {
		if (this.#isClosed) {
			throw closedError();
		}

		const connection = this.#idle.pop()?.connection;
		if (connection !== undefined) {
			connection.keepAlive(true);
			return connection;
		}

		if (this.#all.size < this.#max) {
			return this.#open();
		}

		const turn = defer<Connection>();
		this.#waiting.push(turn);
		return turn.promise;
	}

	giveBack(connection: Connection): void {
		if (connection.hasEnded) {
			return;
		}

		const next = this.#waiting.shift();
		if (next === undefined) {
			connection.keepAlive(false);
			this.#idle.push({connection, since: performance.now()});
			this.#sweepLater();
		} else {
			next.resolve(connection);
		}
	}

	/** When one connection has failed, the idle ones would each fail too before a new one was tried. */
	endIdle(): void {
		for (const {connection} of this.#idle) {
			connection.end();
		}
	}

	close(): void {
		this.#isClosed = true;
		clearTimeout(this.#sweeper);
		for (const turn of this.#waiting.splice(0)) {
			turn.reject(closedError());
		}

		for (const connection of this.#all) {
			connection.end();
		}
	}

	async #open(): Promise<Connection> {
		const connection = new Connection(this.#address, this.#forget);
		this.#all.add(connection);
		await connection.open(this.#deadline());
		return connection;
	}

	readonly #forget = (ended: Connection): void => {
		this.#all.delete(ended);
		this.#idle = this.#idle.filter(({connection}) => connection !== ended);
		const next = this.#waiting.shift();
		if (next !== undefined) {
			this.#open().then(next.resolve, next.reject);
		}
	};

	#sweepLater(): void {
		const {idleTimeoutMillis: idleTimeout = 10_000} = this.#address.settings;
		if (this.#sweeper !== undefined || !idleTimeout || this.#idle.length === 0) {
			return;
		}

		this.#sweeper = setTimeout(() => {
			this.#sweeper = undefined;
			for (const {connection, since} of this.#idle) {
				if (performance.now() - since >= idleTimeout) {
					connection.end();
				}
			}

			this.#sweepLater();
		}, idleTimeout).unref();
	}
}
