import {fields} from '../../queue/format/records.js';
import {type Program, rows} from '../database.js';
import {type Dialect, listOfJobs, noRowIn} from '../dialect.js';
import type {Address, Effects} from './effects.js';
import {urgent} from './tables.js';

const recoverySize = 1000;

/** The ids of some jobs that are held, or have a lingering step, by a worker that has not been heard of in time. */
export function* findLapsed(sql: Dialect, queue: string): Program<number[]> {
	const lapsed = yield* rows<{id: number}>(
		`select id from ${sql.jobs} where state = 'running' and queue = $1 and lease_until < ${sql.now}
		union all
		select id from ${sql.jobs} where lingers_until is not null and queue = $1 and lingers_until < ${sql.now}
		limit ${recoverySize}`,
		queue,
	);

	// A job may be both, and PostgreSQL refuses to count its death twice in one statement.
	return [...new Set(lapsed.map(({id}) => id))];
}

/**
Counts the workers of those of these jobs that are still lapsed as dead. Such a job goes before all others. One that only
waited to run alone had no part in the death. It needs no transaction.
*/
export function* recoverJobs(sql: Dialect, effects: Effects, jobs: readonly number[]): Program<void> {
	const lapsedBy = (column: string): string => `
		select j.id from suspects join ${sql.jobs} j on j.id = suspects.job
		where j.${column} < ${sql.now} ${sql.lock('update', 'j', 'skip locked')}`;
	const suspects = listOfJobs(jobs);
	const recovered = yield* sql.together<Address>(
		{
			suspects,
			'stalled(job)': lapsedBy('lease_until'),
			counted: `
				insert into ${sql.fields} as f (job, name, value)
				select stalled.job, '${fields.deaths}', '1' from stalled
				where ${noRowIn(`${sql.fields} w where w.job = stalled.job and w.name = '${fields.waitsToRunAlone}'`)}
				on conflict (job, name) do update set value = cast(cast(f.value as integer) + 1 as text)`,
			cleared: `
				delete from ${sql.fields} where name = '${fields.waitsToRunAlone}' and job in (select job from stalled)`,
		},
		`update ${sql.jobs} set state = 'waiting', urgency = ${urgent}, token = null, lease_until = null
		where id in (select job from stalled) returning queue, job_id`,
	);
	for (const {queue} of recovered) {
		effects.readyQueues.add(queue);
	}

	const ended = yield* sql.together<Address>(
		{suspects, 'silent(job)': lapsedBy('lingers_until')},
		`update ${sql.jobs} set lingers_until = null where id in (select job from silent) returning queue, job_id`,
	);
	effects.reusedIds.push(...ended);
}
