import {maxTime} from '../common/time.js';
import type {Collecting} from '../executor/contract/collecting.js';
import {checkJobFormat, digestOf, encodeList, jobIdFor, type JobRecord, thirdFormatVersion} from './format/records.js';
import type {NewJob} from './store/jobs.js';

// The queue's side of debouncing and batching. See `executor/contract/collecting.ts`.

/** With whole and finite numbers, which survive JSON. */
export const storable = ({kind, wait, maxWait, size}: Collecting): Collecting => ({
	kind,
	wait: Math.ceil(wait),
	maxWait: Math.min(Math.ceil(maxWait), maxTime / 2),
	size: Math.min(size, Number.MAX_SAFE_INTEGER),
});

/** Makes the job of a subscriber's event into one that a store collects, if that subscriber does. */
export function asCollected(job: NewJob, collecting: Collecting | undefined): NewJob {
	if (collecting === undefined) {
		return job;
	}

	const {kind, wait, maxWait, size} = storable(collecting);
	const {input, state, run, wait: waits, trace, ...head} = job.record;
	const spareId = `${head.id}/${head.key}`;
	return {
		...job,
		record: {...head, format: thirdFormatVersion, collects: kind, input, state, run, wait: waits, trace},
		collect: {
			kind,
			wait,
			maxWait,
			size,
			group: digestOf(kind, head.subscriber, head.line),
			bytes: kind === 'batch' ? Buffer.byteLength(input, 'base64') : 0,
			spare: {id: spareId, jobId: jobIdFor(head.event, spareId)},
		},
	};
}

/**
Gives a job's record with the input that its events come to.

@param later The records of the events after its first, as they are stored.
*/
export function withCollected(record: JobRecord, later: readonly string[]): JobRecord {
	const events = [record, ...later.map(text => checkJobFormat<JobRecord>(JSON.parse(text)))];
	if (record.collects === 'batch') {
		return {...record, input: encodeList(events.map(({input}) => input))};
	}

	const {input, state} = events.at(-1)!;
	return {...record, input, state};
}
