import type {MatchingSubscribers} from '../../bus/work/remote.js';
import type {Announced} from '../../executor/contract/announcement.js';
import {deliveriesOf, type Success} from '../deliveries.js';
import type {Codec} from '../format/codec.js';
import {type JobRecord, type ResultRecord, type SealRecord} from '../format/records.js';
import type {NewJob} from '../store/jobs.js';
import type {Outward} from '../store/services.js';
import type {WorkerContext} from './worker-context.js';

/** The jobs that follow from one that has succeeded, as `seal` takes them. */
export type FollowUps = [record: SealRecord, jobs: readonly NewJob[], outward: Outward | undefined];

/** From what is stored and not from what the steps had in hand, so that any worker makes the same. */
const inputOf = ({event, input}: JobRecord, {output}: ResultRecord, codec: Codec): Announced => ({
	event,
	data: codec.decode(input),
	result: codec.decode(output),
});

/** Data and result have each been held to `maxBytes`, and together they must not be refused. */
function successOf(
	{key, event, id, maxBytes, state, trace, run = {id: key}}: JobRecord,
	input: Announced,
	{queue, codec}: WorkerContext,
): Success {
	return {
		key,
		event,
		id,
		maxBytes,
		input: codec.encode('input', input, Infinity),
		state,
		trace,
		run: {id: run.id, rootId: run.rootId ?? run.id},
		queue,
	};
}

/** The jobs of the event's subscribers, if any is to hear of it. */
export function followUpsOf(
	record: JobRecord,
	result: ResultRecord,
	matching: MatchingSubscribers | undefined,
	worker: WorkerContext,
): FollowUps | undefined {
	const {bus, settings, codec} = worker;
	if (matching === undefined || matching.isEmpty) {
		return undefined;
	}

	// A `when` or a `key` may change what it is given.
	const input = inputOf(record, result, codec);
	const success = successOf(record, input, worker);
	const recipients = matching.recipientsOf(input, settings.logger, bus?.lifetime.aborted);
	return [{format: result.format, result, exposure: recipients.exposure}, ...deliveriesOf(success, recipients)];
}

/** What an earlier worker may have left undone: the service's own jobs went in with the seal, and those of others after it. */
export function restOf(record: JobRecord, seal: SealRecord, worker: WorkerContext): FollowUps {
	const success = successOf(record, inputOf(record, seal.result, worker.codec), worker);
	return [seal, ...deliveriesOf(success, {deliveries: [], exposure: seal.exposure})];
}
