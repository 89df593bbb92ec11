import {argumentError, isObject} from '../common/arguments.js';
import {readSafely} from '../common/read-safely.js';
import {transactionEnded} from '../executor/contract/transaction.js';
import {statement} from '../sql/database.js';
import type {Appender, Appending} from '../sql/outbox/appender.js';
import {migrateTables, needsMigration} from '../sql/schema.js';
import {fileOf} from './address.js';
import {Connection} from './connection.js';
import type {SqliteSettings} from './database.js';
import {driverOf, type Handle} from './driver.js';
import {names, schema} from './schema.js';
import {TransactionWatch} from './transaction-watch.js';

/** The first of each pair is better-sqlite3's. Early versions of `node:sqlite` have neither. */
type Status = {open?: unknown; isOpen?: unknown; inTransaction?: boolean; isTransaction?: boolean};

const expected = "the application's open database of node:sqlite or better-sqlite3, inside BEGIN";

const refuse = (got: string): TypeError => new TypeError(`Expected \`transaction\` to be ${expected}, got ${got}`);

type Caller = {readonly file: string; readonly connection: Connection; readonly watch: TransactionWatch};

const callers = new WeakMap<Handle, Caller>();

/** The transaction that was open on the application's database when an emit began. */
class OpenTransaction {
	readonly database: Handle;
	readonly hasEnded: () => boolean;

	constructor(database: Handle, hasEnded: () => boolean) {
		this.database = database;
		this.hasEnded = hasEnded;
	}
}

function canBegin(database: Handle): boolean {
	database.exec('begin');
	database.exec('rollback');
	return true;
}

const isClosed = (database: Handle & Status): boolean => database.open === false || database.isOpen === false;

const isInTransaction = (database: Handle & Status): boolean =>
	!isClosed(database)
	&& (database.inTransaction ?? database.isTransaction ?? !readSafely(() => canBegin(database), false));

function newCaller(database: Handle): Caller {
	const connection = new Connection(database);
	return {file: fileOf(database), connection, watch: new TransactionWatch(connection, () => isInTransaction(database))};
}

/** Makes sense of the option `transaction`, or throws. */
export function readTransaction(transaction: unknown, file: string): OpenTransaction {
	if (transaction instanceof OpenTransaction) {
		if (!isInTransaction(transaction.database) || transaction.hasEnded()) {
			throw transactionEnded();
		}

		callerOf(transaction.database, file);
		return transaction;
	}

	if (!isObject(transaction) || driverOf(transaction) === undefined) {
		throw argumentError('transaction', `${expected} (with an ORM, the database that you gave it)`, transaction);
	}

	const database = transaction as Handle;
	if (!isInTransaction(database)) {
		throw refuse(`a database that is ${isClosed(database) ? 'closed' : 'not inside a transaction'}`);
	}

	return new OpenTransaction(database, callerOf(database, file).watch.mark());
}

function callerOf(database: Handle, file: string): Caller {
	const caller = callers.get(database) ?? newCaller(database);
	callers.set(database, caller);
	if (caller.file !== file) {
		throw new TypeError(
			`Expected \`transaction\` to be on the executor's database, which is ${file}, got one on ${caller.file || 'a database in memory'}`,
		);
	}

	return caller;
}

/** Appends to the outbox at once, so that an emit whose handlers are synchronous fits into a synchronous transaction. */
export class SqliteAppender implements Appender {
	readonly #settings: SqliteSettings;

	constructor(settings: SqliteSettings) {
		this.#settings = settings;
	}

	append(transaction: object, {text, onSent, mover}: Appending): void {
		const {file} = this.#settings.address;
		const {connection} = callerOf(readTransaction(transaction, file).database, file);
		if (connection.run(needsMigration(schema, this.#settings.migrate))) {
			this.#migrate(connection);
		}

		connection.query(statement(`insert into ${names.table('outbox')} (entry) values ($1)`, text));
		onSent();
		mover.expectCommit();
	}

	/** The caller may hold the write lock, so no other connection could make the tables. They commit with its writes. */
	#migrate(connection: Connection): void {
		connection.command('savepoint chainbus');
		try {
			connection.run(migrateTables(schema));
		} catch (error) {
			// After some errors SQLite has rolled back the whole transaction already.
			readSafely(() => ['rollback to chainbus', 'release chainbus'].map(text => connection.command(text)), undefined);
			throw error;
		}

		connection.command('release chainbus');
	}
}
