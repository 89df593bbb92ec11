import {generateId} from '../../common/ids.js';
import {timeOf} from '../../common/time.js';
import type {Announcement} from '../../executor/contract/announcement.js';
import {collectingKey} from '../../executor/contract/collecting.js';
import {failureKey, runKey, type SubmitOptions, subscriberKey} from '../../executor/contract/work-executor.js';
import {asCollected} from '../collecting.js';
import type {Success} from '../deliveries.js';
import type {Codec} from '../format/codec.js';
import {
	digestOf,
	formatFor,
	formatVersion,
	jobIdFor,
	type JobRecord,
	lineFor,
	secondFormatVersion,
} from '../format/records.js';
import {jobClaimOf} from '../job-claim.js';
import type {NewJob} from '../store/jobs.js';

type Encoding = {readonly codec: Codec; readonly maxBytes: number};

const encodeState = (state: object | undefined, {codec, maxBytes}: Encoding): string | undefined =>
	state === undefined || Object.keys(state).length === 0 ? undefined : codec.encode('state', {...state}, maxBytes);

/** Makes a submission into a job, or throws if its input or its state cannot travel. */
export function newJob(
	event: string,
	input: unknown,
	options: SubmitOptions,
	waits: boolean,
	encoding: Encoding,
): NewJob {
	const {codec, maxBytes} = encoding;
	const {lineage, owner, isAwaited} = options[runKey] ?? {};

	// A child of a step has the same key whenever that attempt emits it, so a resumed step rejoins it.
	const key = lineage?.key === undefined ? generateId() : digestOf(lineage.key, event);
	const {id = key, priority = 0, delay, [subscriberKey]: subscriber, [failureKey]: isOnFailure} = options;
	const collecting = options[collectingKey];
	const encoded = codec.encode('input', collecting?.kind === 'batch' ? (input as unknown[])[0] : input, maxBytes);
	const state = encodeState(options.state, encoding);
	const ancestors = waits ? jobClaimOf(owner)?.line : undefined;
	const record: JobRecord = {
		format: formatFor([encoded, state], subscriber === undefined ? formatVersion : secondFormatVersion),
		key,
		event,
		id,
		subscriber,
		on: isOnFailure ? 'failure' : undefined,
		line: lineFor(subscriber, options.key),
		perKey: options.perKey,
		child: ancestors !== undefined && id === key ? true : undefined,
		maxBytes,
		input: encoded,
		state,
		run: lineage && {
			id: lineage.id,
			parentId: lineage.parentId,
			rootId: lineage.parentId === undefined ? undefined : lineage.rootId,
		},
		wait: waits ? undefined : false,
		awaited: waits && isAwaited === false ? false : undefined,
		ancestors,
	};

	const dueAt = delay ? Math.ceil(timeOf(delay)) : undefined;
	return asCollected({jobId: jobIdFor(event, id), record, priority, dueAt}, collecting);
}

/** For an event that has succeeded in this process. Throws if its data, its result or its state cannot travel. */
export function successOf(
	event: string,
	{input, id, lineage}: Announcement,
	queue: string,
	encoding: Encoding,
): Success {
	const {codec, maxBytes} = encoding;
	const key = digestOf(lineage.key ?? lineage.id, event);
	return {
		key,
		event,
		id,
		maxBytes,
		input: codec.encode('input of the subscribers', input, maxBytes),
		state: encodeState(lineage.copyState(), encoding),
		run: lineage,
		queue,
	};
}
