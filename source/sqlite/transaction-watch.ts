import {statement} from '../sql/database.js';
import type {Connection} from './connection.js';

/** The time from one rollback that was noticed to the following one. It has taken back the marks above `lastKept`. */
type Period = {lastKept: number; next: Period | undefined};

const newPeriod = (): Period => ({lastKept: Infinity, next: undefined});

/**
Tells whether the transaction that an emit began in is still the open one. Neither driver reports the end of a
transaction, so each emit counts up a number in a temporary table, and a rollback shows in that the number has fallen.
*/
export class TransactionWatch {
	readonly #connection: Connection;
	readonly #isInTransaction: () => boolean;
	#latest = 0;
	#period = newPeriod();

	constructor(connection: Connection, isInTransaction: () => boolean) {
		this.#connection = connection;
		this.#isInTransaction = isInTransaction;
	}

	/** Gives a function that tells whether the transaction that is open now has ended. */
	mark(): () => boolean {
		this.#noticeRollback();
		const number = ++this.#latest;
		const first = this.#period;
		this.#connection.query(statement('replace into temp.chainbus_emits values (1, $1)', number));

		// A commit leaves no trace, but that of a synchronous transaction has come by now.
		let wasSynchronous = false;
		queueMicrotask(() => {
			wasSynchronous = !this.#isInTransaction();
		});

		return () => {
			this.#noticeRollback();
			let period: Period | undefined = first;
			while (period !== undefined && number <= period.lastKept) {
				period = period.next;
			}

			return wasSynchronous || period !== undefined;
		};
	}

	#noticeRollback(): void {
		this.#connection.command('create temp table if not exists chainbus_emits (id integer primary key, latest)');
		const stored = Number(this.#connection.command('select latest from temp.chainbus_emits')[0]?.latest ?? 0);
		if (stored < this.#latest) {
			this.#period.lastKept = stored;
			this.#period.next = newPeriod();
			this.#period = this.#period.next;
		}

		this.#latest = stored;
	}
}
