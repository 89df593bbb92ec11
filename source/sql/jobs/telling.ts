import type {JobFields} from '../../queue/store/jobs.js';
import {type Program, rows} from '../database.js';
import type {Dialect} from '../dialect.js';
import {type Addition, addJobs} from './adding.js';
import type {Effects} from './effects.js';
import {type Hold, lockHeld, writeFields} from './holding.js';

/** Within a transaction, queues jobs for one that is held, unless that has the field `note`. See `Lease#queueOnce`. */
export function* queueOnce(
	sql: Dialect,
	effects: Effects,
	hold: Hold,
	note: string,
	additions: readonly Addition[],
	fields: JobFields,
): Program<string[] | undefined> {
	if ((yield* lockHeld(sql, hold)) === undefined) {
		return undefined;
	}

	const [noted] = yield* rows<{value: string}>(
		`select value from ${sql.fields} where job = $1 and name = $2`,
		hold.job,
		note,
	);
	if (noted !== undefined) {
		return noted.value.split(' ').filter(Boolean);
	}

	const added = yield* addJobs(sql, effects, additions);
	const blocked = additions.filter((addition, nth) => added[nth]!.isBlocked).map(({job}) => job.jobId);
	yield* writeFields(sql, [{hold, fields: {...fields, [note]: blocked.join(' ')}, remove: []}]);
	return blocked;
}
