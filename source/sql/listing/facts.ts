import {maxPriorities, type QueueFacts} from '../../queue/store/listing.js';
import {type Program, rows} from '../database.js';
import {type Dialect, noRowIn} from '../dialect.js';
import {urgent} from '../jobs/tables.js';
import {workersTable} from '../presence.js';
import {schedulesTable} from '../schedules/tables.js';
import {subscribersTable} from '../services/tables.js';
import {orderOf, sources} from './pages.js';

type FactsRow = Record<'keep' | 'concurrency' | 'rate_cap' | 'rate_interval', number | null> & {
	readonly is_unknown: 0 | 1;
	readonly workers: number;
};

export function* readFacts(sql: Dialect, queue: string): Program<QueueFacts> {
	// No index has all the jobs of a queue, so each state is asked by itself.
	const places = [
		...[sql.queues, workersTable(sql), schedulesTable(sql), subscribersTable(sql)].map(
			table => `${table} where queue = $1`,
		),
		...sources.map(source => {
			const isInIndex = source.order[0]![0] === 'finished_at' ? 'and finished_at is not null' : '';
			return `${sql.jobs} where queue = $1 and state = '${source.state}' ${isInIndex} order by ${orderOf(source)}`;
		}),
	];
	const [facts] = yield* rows<FactsRow>(
		`select ${places.map(noRowIn).join(' and ')} as is_unknown,
			(select count(*) from ${workersTable(sql)} where queue = $1 and expires_at > ${sql.now}) as workers,
			q.keep, q.concurrency, q.rate_cap, q.rate_interval
		from (select 1) one left join ${sql.queues} q on q.queue = $1`,
		queue,
	);
	const {is_unknown, workers, keep, concurrency, rate_cap, rate_interval} = facts!;
	return {
		exists: is_unknown === 0,
		liveWorkers: workers,
		limits: {
			concurrency: concurrency ?? undefined,
			intervalCap: rate_cap ?? undefined,
			interval: rate_interval ?? undefined,
		},
		keep: keep ?? undefined,
	};
}

/** The next job of each priority, the first that waits for its key, and the first whose worker has died. */
export function* findFirstWaiting(sql: Dialect, queue: string): Program<number[]> {
	const firstWhere = (condition: string): string =>
		`select id from (select id from ${sql.jobs} where queue = $1 and ${condition} order by id limit 1) first`;
	const others = yield* rows<{id: number}>(
		`${firstWhere(`state = 'blocked'`)} union all ${firstWhere(`state = 'running' and lease_until < ${sql.now}`)}`,
		queue,
	);

	const ids = others.map(({id}) => id);
	let below = urgent;
	for (let count = 0; count < maxPriorities; count++) {
		const [next] = yield* rows<{id: number; urgency: number}>(
			`select id, urgency from ${sql.jobs}
			where queue = $1 and state = 'waiting' and urgency ${count === 0 ? '<=' : '<'} $2 and job_id not like 'tick:%'
			order by urgency desc, ready_at, id limit 1`,
			queue,
			below,
		);
		if (next === undefined) {
			break;
		}

		ids.push(next.id);
		below = next.urgency;
	}

	return ids;
}
