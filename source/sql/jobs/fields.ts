import {fields} from '../../queue/format/records.js';
import type {JobFields} from '../../queue/store/jobs.js';
import type {JobRow} from './tables.js';

/** The fields that a job has as columns of its row. */
export function fieldsOfRow(row: Pick<JobRow, 'cancel_mark' | 'waits' | 'retries' | 'restarts'>): JobFields {
	return {
		...(row.cancel_mark !== null && {[fields.cancelled]: row.cancel_mark}),
		...(row.waits !== null && {[fields.asleep]: row.waits}),
		...(row.retries > 0 && {[fields.retries]: String(row.retries)}),
		...(row.restarts > 0 && {[fields.restarts]: String(row.restarts)}),
	};
}
