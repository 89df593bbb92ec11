import {maxTime} from '../../common/time.js';
import type {SharedLimits} from '../../queue/store/producer-store.js';
import {type Program, rows} from '../database.js';
import type {Dialect} from '../dialect.js';
import type {Effects} from './effects.js';

export function* setLimits(sql: Dialect, effects: Effects, queue: string, limits: SharedLimits): Program<void> {
	const whole = (value: number | undefined): number | null =>
		value === undefined ? null : Math.min(Math.ceil(value), maxTime);
	yield* rows(
		`insert into ${sql.queues} (queue, concurrency, rate_cap, rate_interval) values ($1, $2, $3, $4)
		on conflict (queue) do update
		set concurrency = excluded.concurrency, rate_cap = excluded.rate_cap, rate_interval = excluded.rate_interval`,
		queue,
		whole(limits.concurrency),
		whole(limits.rate?.cap),
		whole(limits.rate?.interval),
	);
	effects.readyQueues.add(queue);
}

export function* noteKeep(sql: Dialect, queue: string, keep: number): Program<void> {
	yield* rows(
		`insert into ${sql.queues} (queue, keep) values ($1, $2) on conflict (queue) do update set keep = excluded.keep`,
		queue,
		Math.min(keep, maxTime),
	);
}
