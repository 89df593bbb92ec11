import {keyFrom, type Subscriber} from '../../bus/work/remote.js';
import {quote} from '../../common/arguments.js';
import {asCollected, withCollected} from '../collecting.js';
import type {Checkpoints} from '../format/checkpoints.js';
import {digestOf, encodeList, type JobRecord, lineFor} from '../format/records.js';
import type {NewJob} from '../store/jobs.js';
import type {Lease} from '../store/lease.js';
import type {WorkerContext} from './worker-context.js';

/*
Whoever queues a subscriber's job may not know how the worker's subscriber is paced. Another service never does, and
during a deploy a producer may be of the version before.
*/

export const hasEventsToGather = ({subscriber, collects}: JobRecord, {works}: WorkerContext): boolean =>
	collects !== undefined || (subscriber !== undefined && works.takesBatches(subscriber));

/** Gives the record with the input that this worker's subscriber takes, or nothing if the job is lost. */
export async function withEvents(
	record: JobRecord,
	lease: Lease,
	{works}: WorkerContext,
): Promise<JobRecord | undefined> {
	const later = record.collects === undefined ? [] : await lease.readCollected();
	if (later === undefined) {
		return undefined;
	}

	const whole = withCollected(record, later);
	const isAlone = record.collects !== 'batch' && works.takesBatches(record.subscriber!);
	return isAlone ? {...whole, input: encodeList([whole.input])} : whole;
}

/** The subscriber of a job from another service, if its pacing has yet to be applied to that job. */
export function pacerOf(
	record: JobRecord,
	earlier: Checkpoints | undefined,
	{works}: WorkerContext,
): Subscriber | undefined {
	const subscriber =
		record.from === undefined || earlier?.hasProgress ? undefined : works.subscribers?.find(record.subscriber!);
	const isPaced =
		subscriber?.collecting !== undefined || (subscriber?.perKey !== undefined && record.perKey === undefined);
	return isPaced ? subscriber : undefined;
}

/** Only the `key` of `expose` keeps another service's events in order on their way here. */
export function warnIfUnordered(
	{from, line, subscriber: name, event}: JobRecord,
	{works, warnings}: WorkerContext,
): void {
	const subscriber = from === undefined || line !== undefined ? undefined : works.subscribers?.find(name!);
	const isDebounced = subscriber?.collecting?.kind === 'debounce';
	if (isDebounced || (subscriber?.key !== undefined && (subscriber.perKey ?? subscriber.collecting) === undefined)) {
		const harm = isDebounced
			? 'a burst may end on an event that is not its latest'
			: 'its own `key` has no effect without `perKey`';
		warnings.once(
			`${subscriber.title} gets event ${quote(event)} from queue ${quote(from!)} in no set order, and ${harm}. Give \`expose\` a \`key\` there.`,
		);
	}
}

/** The job that the subscriber's own service would have made of the event. Throws what its `key` throws. */
export function asOwnJob(record: JobRecord, lease: Lease, subscriber: Subscriber, {codec}: WorkerContext): NewJob {
	const {name, title, key, perKey, collecting} = subscriber;
	const {format, key: jobKey, event, id, from, maxBytes, input, state, run, wait, trace} = record;
	const line = lineFor(name, keyFrom(key, codec.decode(input), title));
	const head = {format, key: jobKey, event, id, subscriber: name};
	const rest = {line, perKey, maxBytes, input, state, run, wait, trace};

	// The event's own job only hands it on, and ends. The job that collects it has a key of its own.
	const own =
		collecting === undefined ? {...head, from, ...rest} : {...head, key: digestOf(jobKey, 'collected'), ...rest};
	return asCollected({jobId: lease.jobId, record: own, priority: 0}, collecting);
}
