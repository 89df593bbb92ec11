import {race, Scope} from '../../common/cancellation.js';
import type {ChildEmitter} from '../../common/children.js';
import {addClaim} from '../../common/claims.js';
import {Lineage} from '../../common/lineage.js';
import {Owner} from '../../common/owner.js';
import {noop, quietRejection} from '../../common/promises.js';
import type {SubmittingRun} from '../../executor/contract/work-executor.js';
import {digestOf, fields, type FollowerRecord, type JobRecord, maxNotedChildren} from '../format/records.js';
import {type ParentJob, unawaitedChildren, waitingRuns} from '../job-claim.js';
import type {ChildAddress, JobFields, NewJob} from '../store/jobs.js';
import {ChildKeys} from './child-keys.js';
import type {JobHold} from './job-hold.js';
import {SlotLender} from './slot-lender.js';
import type {Placement} from './slots.js';
import type {WorkerContext} from './worker-context.js';

/** Long enough for a worker whose executor was closed first to be closed too, before it could take the job again. */
const closedExecutorDelay = 1000;

/** What the children need of their job. */
export type ChildrenHost = {
	readonly hold: JobHold;
	handBack(delay?: number): Promise<boolean>;
};

/**
The runs that one job's steps emit. What keeps them from their queue is the worker's trouble, and never the job's
failure.
*/
export class JobChildren implements ChildEmitter, ParentJob {
	hasEmitted = false;
	readonly #job: ChildrenHost;
	readonly #worker: WorkerContext;
	#lender: SlotLender | undefined;
	#keys: ChildKeys | undefined;
	/** Of the children that no step waits for, those that their queue does not have yet. */
	#unstored: Set<Promise<void>> | undefined;
	/** The fields in which this worker and earlier ones have noted the job's followers. */
	#noted: Set<string> | undefined;
	/** Aborted when the job is no longer to wait for those. */
	readonly #patience = new Scope();

	constructor(job: ChildrenHost, worker: WorkerContext) {
		this.#job = job;
		this.#worker = worker;
	}

	/** Resolves when no child runs in the job's slot any more. */
	get lending(): Promise<void> | undefined {
		return this.#lender?.lending;
	}

	/** There while a child that was emitted is on its way to a queue. A checkpoint before that could lose it. */
	get storing(): Promise<unknown> | undefined {
		if (!this.#unstored?.size) {
			return undefined;
		}

		return race(Promise.all(this.#unstored), {scope: this.#patience}, noop).catch(noop);
	}

	get isWorkerClosing(): boolean {
		return this.#worker.closing.aborted;
	}

	/** Holds a write back for as long as `storing` says. */
	onceStored(write: () => Promise<void>): Promise<void> {
		const {storing} = this;
		return storing === undefined ? write() : storing.then(write);
	}

	/** Stands in for the run that submitted the job. */
	runFor(
		{key, run = {id: key}, ancestors = []}: JobRecord,
		placement: Placement,
		watcher: SubmittingRun['watcher'],
	): SubmittingRun {
		const owner = new Owner(this.#worker.settings.logger, waitingRuns.get(key));
		this.#lender = new SlotLender(this, this.#job.hold.lease, ancestors, placement, this.#worker);
		addClaim(owner, this.#lender);
		return {owner, lineage: new Lineage(run), bus: this, signal: undefined, watcher};
	}

	emitChild(lineage: Lineage, event: unknown, data: unknown, parent?: Owner, options?: unknown): unknown {
		const {bus} = this.#worker;
		if (bus === undefined) {
			throw new Error('A step can only emit if `startWorker` was given the bus itself');
		}

		this.hasEmitted = true;
		this.leaveIfBusIsGone();
		if (this.#job.hold.isLost) {
			return parent !== undefined && quietRejection(this.#job.hold.loss.reason);
		}

		this.#keys ??= new ChildKeys();
		Object.assign(lineage, {key: this.#keys.keyFor(lineage.key!, event, data, options)});
		if (parent === undefined) {
			unawaitedChildren.set(lineage, this);
		}

		return bus.emitChild(lineage, event, data, parent, options);
	}

	/** On a destroyed bus every child would fail, and with it a job that another worker can finish. */
	leaveIfBusIsGone(): void {
		if (this.hasEmitted && this.#worker.bus?.lifetime.aborted) {
			this.handBack();
		}
	}

	handBack(): void {
		void this.#job.handBack(this.isWorkerClosing || this.#worker.bus?.lifetime.aborted ? 0 : closedExecutorDelay);
	}

	insists(): boolean {
		if (this.isWorkerClosing) {
			this.handBack();
		}

		return !this.#job.hold.isOver;
	}

	spares(reason: unknown, isAwaited: boolean): boolean {
		const lifetime = this.#worker.bus?.lifetime;
		return this.#job.hold.isLost || (!isAwaited && lifetime?.aborted === true && reason === lifetime.reason);
	}

	waitUntilStored(stored: Promise<void>): void {
		const unstored = (this.#unstored ??= new Set());
		unstored.add(stored);
		void stored.then(() => unstored.delete(stored));
	}

	/** @param stored The job's fields, as earlier workers have left them. */
	resume(stored: JobFields): void {
		this.#noted = new Set(Object.keys(stored).filter(field => field.startsWith(fields.follower)));
	}

	adopt(child: NewJob, queue: string): NewJob {
		const {hold} = this.#job;
		const noted = (this.#noted ??= new Set());
		const field = fields.follower + digestOf(queue, child.jobId);
		if (noted.size < maxNotedChildren && !noted.has(field)) {
			noted.add(field);
			const note: FollowerRecord = {queue, event: child.record.event, id: child.record.id, at: Date.now()};
			void hold.write({[field]: JSON.stringify(note)});
		}

		const {key, event, id} = hold.lease.data as JobRecord;
		return {...child, record: {...child.record, parent: {queue: this.#worker.queue, event, id, key}}};
	}

	noteAwaited(child: ChildAddress, waiting: Scope): Promise<void> | undefined {
		// A child on the job's own queue is noted as it is added.
		if (child.location === this.#worker.store.location) {
			return undefined;
		}

		const field = fields.childElsewhere + child.caller;
		const {hold} = this.#job;
		waiting.onAbort(() => {
			queueMicrotask(() => void this.onceStored(() => hold.write({}, [field])));
		});
		return this.onceStored(() => hold.write({[field]: JSON.stringify(child)}));
	}

	/** The job is aborted, and waits for no child to be stored. */
	hurry(): void {
		this.#patience.abort(undefined);
	}

	/** The job is lost or over. */
	end(): void {
		this.hurry();
		this.#lender?.end();
	}
}
