import type {QueryResult} from 'pg';
import {maxDelay} from '../common/arguments.js';
import {
	type Borrowed,
	type Database,
	DatabaseError,
	type Mode,
	type Names,
	type Program,
	type Row,
	type Statement,
	statement,
	type TopicListener,
} from '../sql/database.js';
import {PreparedDatabase} from '../sql/prepared-database.js';
import {prepareSchema, type Schema} from '../sql/schema.js';
import {type Address, describeAddress} from './address.js';
import type {Connection} from './connection.js';
import {Connections} from './connections.js';
import {Notifier} from './notifier.js';
import {meansMissing} from './problems.js';
import {schemaNamed} from './schema.js';

export type PostgresSettings = {
	readonly address: Address;
	readonly schema: string;
	readonly migrate: boolean;
	readonly connectTimeout: number;
};

/** A process that stalls inside a transaction loses its locks before those who wait for them give up. */
const begin = statement(
	'begin isolation level read committed; set local lock_timeout = 3000; set local idle_in_transaction_session_timeout = 2500',
);
const commit = statement('commit');
const rollback = statement('rollback');

/** Stands for connecting, among the texts of the statements that were late. */
const connecting = '';

/** It leaves no state in a session, so it works behind PgBouncer in transaction mode. */
export class PostgresDatabase extends PreparedDatabase implements Database {
	readonly product = 'PostgreSQL';
	readonly obstacle = undefined;
	readonly names: Names;
	readonly description: string;
	readonly #schema: Schema;
	readonly #mayMigrate: boolean;
	readonly #deadline: number;
	readonly #shared: Connections;
	/** By the depth of their borrowers. */
	readonly #lent = new Map<number, Connections>();
	readonly #newConnections: () => Connections;
	readonly #notifier: Notifier;
	/** How often in a row each statement has missed its deadline. */
	readonly #misses = new Map<string, number>();

	constructor({address, schema, migrate, connectTimeout}: PostgresSettings) {
		super();
		this.#schema = schemaNamed(schema);
		this.names = this.#schema.names;
		this.description = describeAddress(address);
		this.#mayMigrate = migrate;
		this.#deadline = Math.min(Math.max(connectTimeout, 1000), maxDelay >> 4);
		const deadline = (): number => this.#deadlineOf(connecting);
		this.#newConnections = () => new Connections(address, address.settings.max ?? 10, deadline);
		this.#shared = this.#newConnections();
		this.#notifier = new Notifier({address, schema, deadline: this.#deadline, send: notice => this.write(notice)});
	}

	notify(topic: string, detail?: string): void {
		this.#notifier.notify(topic, detail);
	}

	listen(topic: string, listener: TopicListener): () => void {
		return this.#notifier.listen(topic, listener);
	}

	async borrow(depth = 0): Promise<Borrowed> {
		await this.ready();
		const lent = this.#lent.get(depth) ?? this.#newConnections();
		this.#lent.set(depth, lent);
		const connection = await this.#watch(connecting, lent.take());
		let isReleased = false;
		return {
			client: connection.client,
			query: async <Shape>(query: Statement) => (await this.#send(connection, query)).rows as Shape[],
			commit: async () => (await this.#send(connection, commit)).command === 'COMMIT',
			release: isClean => {
				if (isReleased) {
					return;
				}

				isReleased = true;
				if (isClean) {
					lent.giveBack(connection);
				} else {
					connection.abandon();
				}
			},
		};
	}

	async close(): Promise<void> {
		await this.#notifier.close();
		this.#shared.close();
		this.#lent.forEach(lent => lent.close());
	}

	protected prepare(): Promise<void> {
		return prepareSchema((mode, program) => this.execute(mode, program), this.#schema, this.#mayMigrate);
	}

	protected async execute<Result>(mode: Mode, program: () => Program<Result>): Promise<Result> {
		const connection = await this.#watch(connecting, this.#shared.take());
		const isTransaction = mode === 'transaction';
		try {
			if (isTransaction) {
				await this.#send(connection, begin);
			}

			const steps = program();
			let step = steps.next();
			while (!step.done) {
				step = steps.next((await this.#send(connection, step.value)).rows);
			}

			if (isTransaction) {
				await this.#send(connection, commit);
			}

			return step.value;
		} catch (error) {
			if (isTransaction && !connection.hasEnded) {
				await this.#send(connection, rollback).catch(() => connection.end());
			}

			throw error;
		} finally {
			if (connection.hasEnded) {
				this.#shared.endIdle();
				this.#lent.forEach(lent => lent.endIdle());
			}

			this.#shared.giveBack(connection);
		}
	}

	/** It doubles with each miss, so that an answer that is merely slow gets through in the end. */
	#deadlineOf(text: string): number {
		// The system asks a host that is silent less and less often, so a long wait to connect would delay the recovery.
		const maxDoublings = text === connecting ? 2 : 4;
		return this.#deadline * 2 ** Math.min(this.#misses.get(text) ?? 0, maxDoublings);
	}

	#send(connection: Connection, query: Statement): Promise<QueryResult<Row>> {
		return this.#watch(query.text, connection.send(query, this.#deadlineOf(query.text)));
	}

	async #watch<Result>(text: string, pending: Promise<Result>): Promise<Result> {
		const misses = this.#misses.get(text) ?? 0;
		try {
			const result = await pending;
			this.#misses.delete(text);
			return result;
		} catch (error) {
			if (error instanceof DatabaseError && error.code === 'ETIMEDOUT') {
				this.#misses.set(text, misses + 1);
			} else if (error instanceof DatabaseError && meansMissing(error.code)) {
				this.checkAgain();
			}

			throw error;
		}
	}
}
