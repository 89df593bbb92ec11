import type {Parameter, Program} from '../database.js';
import type {Dialect} from '../dialect.js';

/**
Deletes jobs with all that is theirs, and gives how many. It needs no transaction.

@param selection A `select` of their ids, which locks them `for update`.
*/
export function* deleteJobs(sql: Dialect, selection: string, ...values: Parameter[]): Program<number> {
	const deleted = yield* sql.together(
		{
			'doomed(job)': selection,
			without_records: `delete from ${sql.records} where job in (select job from doomed)`,
			without_fields: `delete from ${sql.fields} where job in (select job from doomed)`,
			without_callers: `delete from ${sql.callers} where job in (select job from doomed)`,
			without_events: `delete from ${sql.events} where job in (select job from doomed)`,
			without_messages: `delete from ${sql.messages} where job in (select job from doomed)`,
		},
		`delete from ${sql.jobs} where id in (select job from doomed) returning id`,
		...values,
	);
	return deleted.length;
}

/** For a job that this transaction has locked. */
export const deleteJob = (sql: Dialect, job: number): Program<number> =>
	deleteJobs(sql, `select id from ${sql.jobs} where id = $1`, job);
