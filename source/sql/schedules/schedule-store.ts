import type {Scope} from '../../common/cancellation.js';
import {maxTime} from '../../common/time.js';
import {digestOf, type TickRecord} from '../../queue/format/records.js';
import type {ListedSchedule, ScheduleStore, StoredSchedule} from '../../queue/store/schedules.js';
import type {Aftermath, Rule} from '../aftermath.js';
import {conflict, type Program, rows, statement} from '../database.js';
import type {Dialect} from '../dialect.js';
import type {Effects} from '../jobs/effects.js';
import type {ProducerLink} from '../link.js';
import {escapeText, unescapeText} from '../text.js';
import {type ScheduleRow, schedulesTable} from './tables.js';
import {dropTick, endSchedule, lacksTick, lockSchedule, queueTick} from './ticks.js';

type Wanted = Pick<ScheduleRow, 'queue' | 'digest' | 'cron' | 'timezone' | 'keep' | 'record'>;

function* setSchedule(sql: Dialect, effects: Effects, wanted: Wanted): Program<void> {
	const {queue, digest, cron, timezone, keep, record} = wanted;
	const values = [queue, digest, cron, timezone, keep, record];
	yield* rows(
		`insert into ${schedulesTable(sql)} (queue, digest, cron, timezone, keep, record) values ($1, $2, $3, $4, $5, $6)
		on conflict do nothing`,
		...values,
	);
	const old = yield* lockSchedule(sql, queue, digest);
	if (old === undefined) {
		// It had ended, and has expired just now.
		throw conflict();
	}

	const isSameTick = old.cron === cron && old.timezone === timezone && old.record === record;
	if (!isSameTick || old.keep !== keep) {
		yield* rows(
			`update ${schedulesTable(sql)} set cron = $3, timezone = $4, keep = $5, record = $6 where queue = $1 and digest = $2`,
			...values,
		);
	}

	if ((yield* lacksTick(sql, old)) || (!isSameTick && old.next_at! > old.now)) {
		yield* dropTick(sql, old);
		yield* queueTick(sql, effects, {...old, ...wanted});
	}
}

/** Gives whether there was one. */
function* unschedule(sql: Dialect, queue: string, digest: string): Program<boolean> {
	const schedule = yield* lockSchedule(sql, queue, digest);
	if (schedule === undefined || schedule.tick === null) {
		return false;
	}

	yield* dropTick(sql, schedule);
	yield* endSchedule(sql, schedule);
	return true;
}

export class SqlScheduleStore implements ScheduleStore {
	readonly #link: ProducerLink;
	readonly #sql: Dialect;
	readonly #aftermath: Aftermath;
	readonly #keep: number;

	constructor(link: ProducerLink, sql: Dialect, aftermath: Aftermath, keep: number) {
		this.#link = link;
		this.#sql = sql;
		this.#aftermath = aftermath;
		this.#keep = Math.min(keep, maxTime);
	}

	async schedule({record, cron, timezone}: StoredSchedule, scope: Scope): Promise<void> {
		const link = this.#link;
		const wanted = {
			queue: link.location,
			digest: digestOf(record.event, record.schedule),
			cron: escapeText(cron),
			timezone: escapeText(timezone),
			keep: this.#keep,
			record: JSON.stringify(record),
		};
		const rule: Rule<void> = effects => setSchedule(this.#sql, effects, wanted);
		await link.persist(scope, () => this.#aftermath.commit('transaction', rule));
	}

	unschedule(event: string, id: string, scope: Scope): Promise<boolean> {
		const link = this.#link;
		const sql = this.#sql;
		let wasFound = false;

		// A try whose commit gets no answer has seen the schedule by then.
		function* end(): Program<boolean> {
			wasFound = (yield* unschedule(sql, link.location, digestOf(event, id))) || wasFound;
			return wasFound;
		}

		return link.persist(scope, () => link.database.run('transaction', end));
	}

	async schedules(scope: Scope): Promise<ListedSchedule[]> {
		const link = this.#link;
		const all = statement(
			`select * from ${schedulesTable(this.#sql)} where queue = $1 and tick is not null order by next_at, digest`,
			link.location,
		);
		const found = await link.persist(scope, () => link.database.read<ScheduleRow>(all));
		return found.map(({record, cron, timezone, next_at}) => ({
			record: JSON.parse(record) as TickRecord,
			cron: unescapeText(cron),
			timezone: unescapeText(timezone),
			next: next_at!,
		}));
	}
}
