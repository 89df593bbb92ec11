import {decode, encode} from '../format/codec.js';
import {digestOf, formatVersion, jobIdFor, type JobRecord, lineFor, type TickRecord} from '../format/records.js';
import type {Lease} from '../store.js';
import type {FollowUps} from './follow-ups.js';
import type {WorkerContext} from './worker-context.js';

/** The job of one tick. BullMQ ends the tick's own id with its time. */
export function followUpsOfTick(
	{event, schedule, maxBytes, input}: TickRecord,
	{jobId: tickId}: Lease,
	{works, queue}: WorkerContext,
): FollowUps {
	const id = `${schedule}/${new Date(Number(tickId.slice(tickId.lastIndexOf(':') + 1))).toISOString()}`;
	const key = digestOf(queue, tickId);
	const record: JobRecord = {
		format: formatVersion,
		key,
		event,
		id,
		line: lineFor(undefined, works.orderKeyFor(event, decode(input))),
		maxBytes,
		input,
		wait: false,
	};
	const result = {format: formatVersion, key, output: encode('result', {id}, Infinity)};
	return [
		{format: formatVersion, result},
		[{jobId: jobIdFor(event, id), record, priority: 0, mayExist: true}],
		undefined,
	];
}
