import type {Aftermath, Rule} from '../aftermath.js';
import {type Program, statement} from '../database.js';
import type {Dialect} from '../dialect.js';
import type {Effects} from '../jobs/effects.js';
import type {WorkerLink} from '../link.js';
import {schedulesTable} from './tables.js';
import {dropTick, hasTick, lacksTick, lockSchedule, queueTick} from './ticks.js';

function* revive(sql: Dialect, effects: Effects, queue: string, digest: string): Program<void> {
	const schedule = yield* lockSchedule(sql, queue, digest);
	if (schedule !== undefined && schedule.tick !== null && (yield* lacksTick(sql, schedule))) {
		yield* dropTick(sql, schedule);
		yield* queueTick(sql, effects, schedule);
	}
}

/** Gives a new tick to each schedule whose tick has failed or was deleted by hand, and so has made no following one. */
export async function reviveSchedules(link: WorkerLink, sql: Dialect, aftermath: Aftermath): Promise<void> {
	const {database, location, whileTaking} = link;
	const withoutTick = statement(
		`select digest from ${schedulesTable(sql)} s where queue = $1 and tick is not null and not ${hasTick(sql)}`,
		location,
	);
	for (const {digest} of (await link.persist(() => database.read<{digest: string}>(withoutTick), whileTaking)) ?? []) {
		const rule: Rule<void> = effects => revive(sql, effects, location, digest);
		await link.persist(() => aftermath.commit('transaction', rule), whileTaking);
	}
}
