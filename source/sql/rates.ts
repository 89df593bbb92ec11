import {maxTime} from '../common/time.js';
import type {RateStore, StoredRate} from '../queue/store/rates.js';
import {Aftermath, type Rule} from './aftermath.js';
import {type Names, type Program, rows, type Tables} from './database.js';
import type {Dialect} from './dialect.js';
import {WorkerLink} from './link.js';

export const ratesTable = (names: Names): string => names.table('rates');

/** It has a row for each rate that is in use. */
export const rateTables: Tables = names => [
	`create table ${ratesTable(names)} (
	queue text not null,
	digest text not null,
	version text not null,
	expires_at bigint not null,
	state text not null,
	primary key (queue, digest)
)`,
];

type RateRow = {readonly now: number; readonly version: string | null; readonly state: string | null};

export class SqlRateStore implements RateStore {
	readonly #link: WorkerLink;
	readonly #sql: Dialect;
	readonly #aftermath: Aftermath;

	constructor(link: WorkerLink, sql: Dialect, aftermath: Aftermath) {
		this.#link = link;
		this.#sql = sql;
		this.#aftermath = aftermath;
	}

	async swap(
		key: string,
		expected: string | undefined,
		next: StoredRate,
		lifetime: number,
	): ReturnType<RateStore['swap']> {
		const link = this.#link;
		const program = (): Program<RateRow> => this.#swap(key, expected ?? '', next, Math.min(lifetime, maxTime));
		const row = await link.persist(
			() => link.database.run(next === undefined ? 'read' : 'statements', program),
			link.whileHolding,
		);
		return row && {now: row.now, stored: row.version === null ? undefined : {version: row.version, state: row.state!}};
	}

	async wakeWaiters(plan: string): Promise<void> {
		const link = this.#link;
		const sql = this.#sql;
		const rule: Rule<unknown> = effects => {
			effects.readyQueues.add(link.location);
			return sql.together(
				{
					'parked(job)': `
						select j.id from ${sql.jobs} j
						where j.state = 'delayed' and j.queue = $1 and replace(j.waits, $2, '') <> j.waits
						order by j.id ${sql.lock('no key update', 'j', 'skip locked')}`,
				},
				`update ${sql.jobs} set state = 'waiting', ready_at = ${sql.now} where id in (select job from parked)`,
				link.location,
				`"plan":"${plan}"`,
			);
		};
		await link.persist(() => this.#aftermath.commit('statements', rule), link.whileTaking);
	}

	/** A row that has expired and was deleted limited nothing any more, so any state may take its place. */
	*#swap(key: string, expected: string, next: StoredRate, lifetime: number): Program<RateRow> {
		const sql = this.#sql;
		const rates = ratesTable(sql);
		const {location} = this.#link;
		if (next !== undefined) {
			const [swapped] = yield* rows<{expires_at: number}>(
				`insert into ${rates} as r (queue, digest, version, expires_at, state) values ($1, $2, $4, ${sql.now} + $6, $5)
				on conflict (queue, digest) do update
				set version = excluded.version, expires_at = excluded.expires_at, state = excluded.state where r.version = $3
				returning expires_at`,
				location,
				key,
				expected,
				next.version,
				next.state,
				lifetime,
			);
			if (swapped !== undefined) {
				return {now: swapped.expires_at - lifetime, ...next};
			}
		}

		const [row] = yield* rows<RateRow>(
			`select ${sql.now} as now, r.version, r.state
			from (select 1) one left join ${rates} r on r.queue = $1 and r.digest = $2`,
			location,
			key,
		);
		return row!;
	}
}
