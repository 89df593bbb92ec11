import {fields} from '../../queue/format/records.js';
import type {JobStatus} from '../../queue/store/jobs.js';
import type {JobIdentity, StoredJob} from '../../queue/store/listing.js';
import type {Dialect} from '../dialect.js';
import {fieldsOfRow} from '../jobs/fields.js';
import {identityOf} from '../jobs/head.js';
import {type JobRow, reasonField, resultField} from '../jobs/tables.js';
import {unescapeText} from '../text.js';

export type DescribedRow = JobRow & {
	readonly is_held: 0 | 1 | null;
	readonly head: string | null;
	readonly fields: string | null;
};

/** The end of a `select` of those fields of the job `j` that a listing reads. */
export function fromFields(sql: Dialect, isWhole: boolean): string {
	const wanted = isWhole ? `not like '${fields.received}%'` : `in ('${fields.failure}', '${reasonField}')`;
	return `from ${sql.fields} f where f.job = j.id and f.name ${wanted}`;
}

/** The columns of a `DescribedRow`, of the job `j`. One statement reads them all, so they are of one moment. */
export const described = (sql: Dialect, isWhole: boolean): string =>
	`j.*, j.lease_until >= ${sql.now} as is_held,
	(select coalesce(r.head, r.record) from ${sql.records} r where r.job = j.id) as head,
	(select ${sql.objectOf}(f.name, f.value) ${fromFields(sql, isWhole)}) as fields`;

function statusOf({state, is_held}: DescribedRow): JobStatus {
	return state === 'blocked' || (state === 'running' && is_held !== 1) ? 'waiting' : state;
}

function identityIn(head: string | null): JobIdentity {
	try {
		return identityOf(JSON.parse(head ?? '{}') as JobIdentity);
	} catch {
		return {};
	}
}

export function toStoredJob(row: DescribedRow): StoredJob {
	const stored = JSON.parse(row.fields ?? '{}') as Record<string, string>;
	const {[resultField]: result, [reasonField]: reason, ...others} = stored;
	return {
		jobId: row.id_status === 'current' ? row.job_id : `${row.job_id}.${row.id}`,
		status: statusOf(row),
		identity: identityIn(row.head),
		submittedAt: row.submitted_at,
		startedAt: row.started_at ?? undefined,
		finishedAt: row.finished_at ?? undefined,
		reason: reason && unescapeText(reason),
		result,
		dueAt: row.state === 'delayed' ? row.ready_at : undefined,
		waitsForKey: row.state === 'blocked',
		fields: {
			...Object.fromEntries(Object.entries(others).map(([name, value]) => [unescapeText(name), value])),
			...fieldsOfRow(row),
		},
	};
}
