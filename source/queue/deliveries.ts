import type {RunInfo} from '../common/lineage.js';
import type {Collecting} from '../executor/contract/collecting.js';
import type {OrderKey} from '../executor/contract/work-executor.js';
import {asCollected} from './collecting.js';
import {digestOf, formatFor, jobIdFor, type JobRecord, lineFor, secondFormatVersion} from './format/records.js';
import type {NewJob} from './store/jobs.js';
import type {Outward} from './store/services.js';

/** An event that has succeeded, or with `on` a job that has failed, as its subscribers' jobs are made from it. */
export type Success = Pick<JobRecord, 'event' | 'id' | 'maxBytes' | 'input' | 'state' | 'trace' | 'on'> & {
	/** Unique to this success. Its jobs' keys follow from it, so a job that has to be queued again has the same. */
	readonly key: string;
	readonly run: Pick<RunInfo, 'id' | 'rootId'>;
	readonly queue: string;
};

/** A subscriber that is to hear of a success. */
export type Addressee = {
	readonly name: string;
	readonly key?: OrderKey | undefined;
	readonly perKey?: number | undefined;
	readonly collecting?: Collecting | undefined;
};

/** Who is to hear of a success. */
export type Addressees = {
	readonly deliveries: readonly Addressee[];
	/** There if the event goes to the subscribers of other services too. */
	readonly exposure?: {readonly key?: OrderKey | undefined} | undefined;
};

function jobFor(success: Success, addressee: Addressee, otherQueue?: string): NewJob {
	const {name: subscriber, key: orderKey, perKey, collecting} = addressee;
	const {event, maxBytes, input, state, run, trace} = success;
	const key = digestOf(success.key, otherQueue, subscriber);
	const id = `${subscriber}/${success.id}`;
	const record: JobRecord = {
		format: formatFor([input, state], secondFormatVersion),
		key,
		event,
		id,
		subscriber,
		on: success.on,
		from: otherQueue && success.queue,
		line: lineFor(subscriber, orderKey),
		perKey,
		maxBytes,
		input,
		state,
		run: {id: key, parentId: run.id, rootId: run.rootId},
		wait: false,
		trace,
	};

	return asCollected({jobId: jobIdFor(event, id), record, priority: 0}, collecting);
}

/** The jobs of the service's own subscribers, and the means to make those of others. */
export function deliveriesOf(success: Success, {deliveries, exposure}: Addressees): [NewJob[], Outward | undefined] {
	return [
		deliveries.map(addressee => jobFor(success, addressee)),
		exposure && {event: success.event, jobFor: ({queue, name}) => jobFor(success, {name, key: exposure.key}, queue)},
	];
}
