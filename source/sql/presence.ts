import {generateId} from '../common/ids.js';
import {noop} from '../common/promises.js';
import {digestOf} from '../queue/format/records.js';
import {type Names, statement, type Tables} from './database.js';
import type {Dialect} from './dialect.js';
import type {WorkerLink} from './link.js';

export const workersTable = (names: Names): string => names.table('workers');

/** It has a row for each live worker. No index names a column that changes, so PostgreSQL reuses a row's space. */
export const workerTables: Tables = names => [
	`create table ${workersTable(names)} (
	id text primary key,
	queue text not null,
	offers text not null,
	expires_at bigint not null
)`,
];

/** A worker's offers are stored as a run of these, in which one can be searched for. */
const markOf = (offer: string): string => `(${digestOf(offer)})`;

/** Which Work this worker has, and which the others of its queue have. */
export class SqlPresence {
	readonly #id = generateId();
	readonly #link: WorkerLink;
	readonly #sql: Dialect;
	readonly #lifetime: number;
	#announcing: Promise<unknown> | undefined;

	constructor(link: WorkerLink, sql: Dialect, lifetime: number) {
		this.#link = link;
		this.#sql = sql;
		this.#lifetime = Math.ceil(lifetime);
	}

	/** Announces with one try, and rejects with what the database says. */
	async tryOut(offers: readonly string[]): Promise<'known' | 'new'> {
		const sql = this.#sql;
		const parts = {
			'known(id)': `select id from ${workersTable(sql)} where id = $1 and expires_at > ${sql.now}`,
			noted: `insert into ${workersTable(sql)} (id, queue, offers, expires_at) values ($1, $2, $3, ${sql.now} + $4)
				on conflict (id) do update set offers = excluded.offers, expires_at = excluded.expires_at`,
		};
		const values = [this.#id, this.#link.location, offers.map(markOf).join(''), this.#lifetime];
		const announcing = this.#link.database.run('statements', () =>
			sql.together(parts, 'select id from known', ...values),
		);
		this.#announcing = announcing.catch(noop);
		return (await announcing).length > 0 ? 'known' : 'new';
	}

	announce(offers: readonly string[]): Promise<'known' | 'new' | undefined> {
		return this.#link.persist(() => this.tryOut(offers), this.#link.whileTaking);
	}

	async isOffered(offer: string): Promise<boolean> {
		const link = this.#link;
		const live = statement(
			`select id, replace(offers, $2, '') <> offers as has_offer from ${workersTable(this.#sql)}
			where queue = $1 and expires_at > ${this.#sql.now}`,
			link.location,
			markOf(offer),
		);
		const workers = await link.persist(() => link.database.read(live), link.whileHolding);
		const isKnown = workers?.some(({id}) => id === this.#id);
		return !isKnown || workers!.some(({id, has_offer}) => id !== this.#id && has_offer === 1);
	}

	/** Call it once the link has retired. It tries once, as the row expires anyway. */
	async retire(): Promise<void> {
		// An announcement that is on its way would bring the row back.
		await this.#announcing;
		const forget = statement(`delete from ${workersTable(this.#sql)} where id = $1`, this.#id);
		await this.#link.database.write(forget).catch(noop);
	}
}
