import {hash} from 'node:crypto';
import {generateId} from '../../common/ids.js';
import {runKey, type SubmitOptions} from '../../executor/work-executor.js';
import {encode} from '../format/codec.js';
import {formatVersion, jobIdFor, type JobRecord} from '../format/records.js';
import {jobClaimOf} from '../job-claim.js';
import type {NewJob} from '../store.js';

/** A child of a step has the same key whenever that attempt emits it, so a resumed step rejoins it. A digest keeps that short. */
const childKey = (place: string, event: string): string => hash('sha256', JSON.stringify([place, event]), 'base64url').slice(0, 27);

/** Makes a submission into a job, or throws if its input or its state cannot travel. */
export function newJob(event: string, input: unknown, options: SubmitOptions, waits: boolean, maxBytes: number): NewJob {
	const {lineage, owner} = options[runKey] ?? {};
	const key = lineage?.key === undefined ? generateId() : childKey(lineage.key, event);
	const {id = key, priority = 0, state} = options;
	const record: JobRecord = {
		format: formatVersion,
		key,
		event,
		id,
		maxBytes,
		input: encode('input', input, maxBytes),
		state: state === undefined || Object.keys(state).length === 0 ? undefined : encode('state', {...state}, maxBytes),
		run: lineage && {id: lineage.id, parentId: lineage.parentId, rootId: lineage.parentId === undefined ? undefined : lineage.rootId},
		wait: waits ? undefined : false,
		ancestors: waits ? jobClaimOf(owner)?.line : undefined,
	};

	return {jobId: jobIdFor(event, id), record, priority, mayExist: id !== key || lineage?.key !== undefined};
}
