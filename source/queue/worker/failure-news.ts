import type {MatchingSubscribers} from '../../bus/work/remote.js';
import {readSafely} from '../../common/read-safely.js';
import {type AnnouncedFailure, dataIn} from '../../executor/contract/announcement.js';
import type {FailedUndo} from '../../executor/contract/work-executor.js';
import {deliveriesOf} from '../deliveries.js';
import {type Checkpoints, undosToRepeat} from '../format/checkpoints.js';
import {digestOf, fields, type FollowerRecord, jobIdFor, type JobRecord} from '../format/records.js';
import type {JobFields, NewJob} from '../store/jobs.js';
import type {Lease} from '../store/lease.js';
import {failureRecordOf, type JobFailure} from './job-failure.js';
import type {WorkerContext} from './worker-context.js';

/** For a job whose usual id is taken by that of an earlier failure, which has not been dealt with yet. */
function withOwnId({record, ...job}: NewJob): NewJob {
	const id = `${record.id}/${record.key}`;
	return {...job, jobId: jobIdFor(record.event, id), record: {...record, id}};
}

/** Tells the failure subscribers of one job's failure. */
export class FailureNews {
	readonly #lease: Lease;
	readonly #record: JobRecord;
	readonly #retries: number;
	readonly #subscribers: MatchingSubscribers;
	readonly #worker: WorkerContext;
	readonly #failedUndos: FailedUndo[];
	/** There once the job's steps have ended. */
	#failure: JobFailure | undefined;
	#lateUndos = 0;

	constructor(
		lease: Lease,
		record: JobRecord,
		earlier: Checkpoints | undefined,
		subscribers: MatchingSubscribers,
		worker: WorkerContext,
	) {
		this.#lease = lease;
		this.#record = record;
		this.#retries = earlier?.retries ?? 0;
		this.#subscribers = subscribers;
		this.#worker = worker;

		// Those that a retry runs again are heard of if they fail again.
		const repeated = new Map(earlier && undosToRepeat(earlier));
		this.#failedUndos = [...(earlier?.failedUndos ?? [])]
			.filter(([id]) => !repeated.has(id))
			.map(([, {name, error}]) => ({name, error: this.#read(error)}));
	}

	/** A step that was given up on is undone when it ends, which may be after its job. That is news of its own. */
	undoFailed(undo: FailedUndo): void {
		if (this.#failure === undefined) {
			this.#failedUndos.push(undo);
			return;
		}

		const jobs = this.#jobsFor(this.#failure, [undo], `late ${this.#lateUndos++}`).map(withOwnId);
		if (jobs.length > 0) {
			this.#worker.leftovers.waitFor(this.#lease.queueLate(jobs));
		}
	}

	/**
	Stores the failure together with the subscribers' jobs. A worker that takes over after that can only fail the job, and
	queues nothing again. Gives false if the job is lost.
	*/
	async tell(failure: JobFailure, isAbort: boolean): Promise<boolean> {
		this.#failure = failure;
		const jobs = isAbort && this.#failedUndos.length === 0 ? [] : this.#jobsFor(failure, this.#failedUndos, 'end');
		if (jobs.length === 0) {
			return true;
		}

		const stored = {[fields.failure]: JSON.stringify(failureRecordOf(failure, this.#record, this.#worker.codec))};
		const blocked = await this.#lease.queueOnce(`${fields.told}first`, jobs, {...stored, ...this.#notesOf(jobs)});
		if (blocked === undefined || blocked.length === 0) {
			return blocked !== undefined;
		}

		const again = jobs.filter(({jobId}) => blocked.includes(jobId)).map(withOwnId);
		return (await this.#lease.queueOnce(`${fields.told}again`, again, this.#notesOf(again))) !== undefined;
	}

	/** A subscriber has one note for each failure, so that of a job with its own id replaces the first. */
	#notesOf(jobs: readonly NewJob[]): JobFields {
		return Object.fromEntries(
			jobs.map(({record: {key, event, id, subscriber, collects}}) => {
				const note: FollowerRecord = {queue: this.#worker.queue, event, id, subscriber, collects, at: Date.now()};
				return [fields.follower + key, JSON.stringify(note)];
			}),
		);
	}

	/** The news has to go out whatever cannot be read here, as that may be the very failure. */
	#read(text: string): unknown {
		return readSafely(() => this.#worker.codec.decodeLeniently(text), undefined);
	}

	#jobsFor({error, step}: JobFailure, failedUndos: readonly FailedUndo[], occasion: string): NewJob[] {
		const {codec, settings, bus, queue} = this.#worker;
		const {key, event, id, subscriber, maxBytes, state, trace, run = {id: key}} = this.#record;
		const asStored = (thrown: unknown): unknown => this.#read(codec.encodeFailure(thrown, maxBytes));
		const given = this.#read(this.#record.input);
		const input: AnnouncedFailure = {
			event,
			id,
			data: subscriber === undefined ? given : dataIn(given),
			error: asStored(error),
			source: step,
			subscriber,
			failedUndos: failedUndos.map(({name, error}) => ({name, error: asStored(error)})),
		};
		const news = {
			key: digestOf(key, 'failure', String(this.#retries), occasion),
			event,
			id,
			on: 'failure',
			maxBytes,
			input: codec.encodeStandIn(input, Infinity),
			state: state !== undefined && readSafely(() => codec.decode(state), undefined) ? state : undefined,
			trace,
			run: {id: run.id, rootId: run.rootId ?? run.id},
			queue,
		} as const;
		return deliveriesOf(news, this.#subscribers.recipientsOf(input, settings.logger, bus?.lifetime.aborted))[0];
	}
}
