import {isObject} from '../../common/arguments.js';
import {race} from '../../common/cancellation.js';
import {noop} from '../../common/promises.js';
import type {CallerScope} from '../../queue/store/producer-store.js';
import {statement} from '../../sql/database.js';
import type {ProducerLink} from '../../sql/link.js';
import type {Appender, Appending} from '../../sql/outbox/appender.js';
import type {SplitText} from './adapters.js';
import {type CallerTransaction, readTransaction} from './caller-transaction.js';

/**
Tells a database from all others, also from a copy of it, until its server restarts. It reads no table, which an old
snapshot might not see.
*/
const home = `current_database() || '@' || floor(date_part('epoch', pg_postmaster_start_time()) * 1000)::bigint::text || ' '`;

/** By transaction, the latest emit in it. They go one at a time, which keeps their order. */
const latest = new WeakMap<object, Promise<void>>();

/** Each library has its own place for the SQLSTATE. */
const isTableMissing = (error: unknown): boolean =>
	isObject(error)
	&& (error.code === '42P01' || String(error.message).includes('`42P01`') || isTableMissing(error.cause));

/** Appends to the outbox with one statement that has one text parameter, which is all that every library can send. */
export class PostgresAppender implements Appender {
	readonly #link: ProducerLink;
	readonly #table: string;
	#home: string | undefined;

	constructor(link: ProducerLink) {
		this.#link = link;
		this.#table = link.database.names.table('outbox');
	}

	append(transaction: object, appending: Appending): Promise<void> {
		const caller = readTransaction(transaction);
		const appended = Promise.resolve(latest.get(caller.source)).then(() => this.#append(caller, appending));
		latest.set(caller.source, appended.catch(noop));
		return appended;
	}

	async #append(caller: CallerTransaction, appending: Appending): Promise<void> {
		const {scope, mover} = appending;
		const known = this.#home ?? (await this.#findHome(scope));
		if (!(await this.#insertAt(known, caller, appending))) {
			const {connectTimeout} = this.#link.settings;
			const sources = {timeout: Math.max(connectTimeout, 1000), subject: () => this.#link.database.description};
			const current = await race(this.#findHome(scope), sources, late => void late.catch(noop));
			if (current === known || !(await this.#insertAt(current, caller, appending))) {
				throw this.#elsewhere(`one on another database${caller.condition ? ', or one that has ended' : ''}`);
			}
		}

		if (!caller.onEnd(mover.moveSoon)) {
			mover.expectCommit();
		}
	}

	/** The parameter is the executor's `home` and then the entry. In another database nothing is inserted. */
	#insertFor({condition = 'true'}: CallerTransaction): SplitText {
		return [
			`insert into ${this.#table} (entry) select substr(given, length(home) + 1) from (select `,
			`::text as given, ${home} as home) as emit where left(given, length(home)) = home and ${condition} returning 1 as stored`,
		];
	}

	async #insertAt(at: string, caller: CallerTransaction, {text, scope, onSent}: Appending): Promise<boolean> {
		try {
			const rows = await caller.query(this.#insertFor(caller), at + text, () => {
				if (scope.aborted) {
					throw scope.reason;
				}

				onSent();
			});
			return rows.length > 0;
		} catch (error) {
			if (isTableMissing(error)) {
				this.#home = undefined;
				throw this.#elsewhere(`one on a database that has no table ${this.#table}`);
			}

			throw error;
		}
	}

	/** On a connection of our own, which at the first use also makes the tables. */
	async #findHome(scope: CallerScope): Promise<string> {
		const text = `select ${home} as home where not exists (select from ${this.#table} where false)`;
		const [row] = await this.#link.persist(scope, () => this.#link.database.read<{home: string}>(statement(text)));
		this.#home = row!.home;
		return row!.home;
	}

	#elsewhere(got: string): TypeError {
		return new TypeError(
			`Expected \`transaction\` to be on the executor's database, which is ${this.#link.database.description}, got ${got}`,
		);
	}
}
