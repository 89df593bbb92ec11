import type {MatchingSubscribers} from '../../bus/work/remote.js';
import {quote} from '../../common/arguments.js';
import {race, Scope} from '../../common/cancellation.js';
import type {UntypedState} from '../../common/lineage.js';
import {logError} from '../../common/logger.js';
import {noop} from '../../common/promises.js';
import {Execution} from '../../executor/running/execution.js';
import {Submission} from '../../executor/running/submission.js';
import {runKey, type SubmitOptions} from '../../executor/contract/work-executor.js';
import type {WorkDefinition} from '../../executor/definition/work.js';
import {readCheckpoints} from '../format/checkpoints.js';
import {decode} from '../format/codec.js';
import {
	checkJobFormat,
	fields,
	type JobRecord,
	type ResultRecord,
	type TickRecord,
	type WaitRecord,
} from '../format/records.js';
import {HandOver} from '../hand-over.js';
import type {LeaseEnd, JobFields, Lease, LeaseStatus} from '../store.js';
import {describeWork} from '../work-finder.js';
import {checkUndoable, mustRunAlone, reasonToUndo} from './deaths.js';
import {type ChildrenHost, JobChildren} from './job-children.js';
import {failJob} from './job-failure.js';
import {jobCancelledError, JobJournal, type JobWriter} from './job-journal.js';
import {JobObserver} from './job-observer.js';
import {JobWaits, type WaitsHost} from './job-waits.js';
import {isForOthers, isWanted} from './routing.js';
import {restOf, type FollowUps, followUpsOf} from './follow-ups.js';
import type {Slot} from './slots.js';
import {followUpsOfTick} from './ticks.js';
import type {WorkerContext} from './worker-context.js';

/** The place that a job runs in. */
export type Placement = {
	readonly slot: Slot;
	/** Whether to ask for another job in the command that ends this one. */
	takesNext(): boolean;
	/** Runs a descendant in the same slot. */
	runChild(lease: Lease): Promise<unknown>;
};

/** How long a job is kept from the workers after one that lacks its event has handed it back. */
const handBackDelay = 200;

/** One job, from when this worker gets it until it has handed it in or lost it. */
export class JobRun implements JobWriter, WaitsHost, ChildrenHost {
	readonly lease: Lease;
	readonly placement: Placement;
	/** Aborted when the job is lost. */
	readonly hold = new Scope();
	readonly children: JobChildren;
	readonly #worker: WorkerContext;
	#isCancelled = false;
	/** While it is being handed in, a lock that is gone is no news. */
	#stage: 'running' | 'ending' | 'over' = 'running';
	#journal: JobJournal | undefined;
	#execution: Execution | undefined;
	#handingBack: Promise<void> | undefined;
	#observer: JobObserver | undefined;
	/** As it was when this worker took the job, since `destroy()` removes every subscriber. */
	#matching: MatchingSubscribers | undefined;
	#hasStartedSteps = false;
	/** There once its detached tasks have been told to stop, which they do when it is over. */
	#stopping: {readonly reason: unknown} | undefined;
	#onParked = noop;

	constructor(lease: Lease, placement: Placement, worker: WorkerContext) {
		this.lease = lease;
		this.placement = placement;
		this.#worker = worker;
		this.children = new JobChildren(this, worker);
	}

	get lost(): boolean {
		return this.hold.aborted;
	}

	get isOver(): boolean {
		return this.#stage === 'over';
	}

	/** Gives the job that came with the end of this one. Never rejects. */
	async run(): Promise<Lease | undefined> {
		let failure: {error: unknown} | undefined;
		const ending = await this.#execute().catch((error: unknown) => {
			failure = {error};
			return this.#fail(error);
		});

		this.#observer?.end(ending, failure && {...failure, source: this.#journal?.failedStep, isAbort: this.#isCancelled});
		this.#stage = 'over';
		this.#stopDetached();
		this.children.end();
		if (this.lost) {
			this.#journal?.warnOfUnstored(this.#execution?.ledger.outstanding ?? []);
			await this.#handingBack;
		}

		await this.children.lending;
		return ending?.next;
	}

	async write(fields: JobFields, remove?: readonly string[]): Promise<void> {
		const {storing} = this.children;
		if (storing !== undefined) {
			await storing;
		}

		if (!this.lost && !this.isOver) {
			this.learn(await this.lease.write(fields, remove));
		}
	}

	/** A step that was given up on may be undone after its job has failed, and a retry has to know of that too. */
	async notePartlyUndone(): Promise<void> {
		await (this.#stage === 'running'
			? this.write({[fields.partlyUndone]: '1'})
			: this.lease.noteLateUndo((this.lease.data as JobRecord).key));
	}

	async receive(path: string, name: string): Promise<string | undefined> {
		const [status, message] = await this.lease.receive(path, name);
		this.learn(status);
		return message;
	}

	/** A job that turns out to be lost has left too, and has no step to stop. */
	async park(waits: readonly WaitRecord[]): Promise<boolean> {
		this.#stage = 'ending';
		const status = await this.lease.park(waits);
		if (status === 'parked' || status === 'lost') {
			this.#execution = undefined;
			this.#onParked();
			return true;
		}

		this.#stage = 'running';
		this.learn(status);
		return false;
	}

	learn(status: LeaseStatus): void {
		if (status === 'held' || this.#stage !== 'running') {
			return;
		}

		if (status === 'lost') {
			this.hold.abort(new HandOver());
			this.children.end();
			this.#execution?.cancel(this.hold.reason);
		} else if (!this.#isCancelled) {
			this.#isCancelled = true;
			this.children.hurry();
			this.#execution?.cancel(jobCancelledError());
		}
	}

	/** Stops the job's steps without undoing any, and puts it back in the queue. Gives false if it is being handed in. */
	async handBack(delay = 0): Promise<boolean> {
		if (this.#stage === 'running' && !this.lost) {
			this.learn('lost');
			this.#handingBack = this.#release(delay);
		}

		await this.#handingBack;
		return this.lost;
	}

	/** An abort may have come that this worker has not passed on to the children yet. */
	async #release(delay: number): Promise<void> {
		await this.lease.release(delay);
		if (this.children.hasEmitted) {
			await this.lease.leaveChildren();
		}
	}

	/** A child that still runs in the slot keeps it. */
	#takesNext(): boolean {
		return this.children.lending === undefined && this.placement.takesNext();
	}

	async #execute(): Promise<LeaseEnd | undefined> {
		const {lease} = this;
		const {works, maxStalledCount} = this.#worker;
		if (lease.verdict !== undefined) {
			return this.#fail(new Error(lease.verdict));
		}

		// A job that starts for the first time has nothing to read, which saves a round trip (benchmark: one-step Work).
		const stored = lease.isFirstStart ? undefined : await lease.open();
		if (!lease.isFirstStart && stored === undefined) {
			return undefined;
		}

		const record = checkJobFormat<JobRecord | TickRecord>(lease.data);
		const earlier = stored && readCheckpoints(stored);
		const work = works.find(record);
		this.#matching = works.subscribers?.matching(record.event);
		if (
			(work === undefined || works.lacksEventOf(record))
			&& earlier?.seal === undefined
			&& (await isForOthers(record, this.#worker))
		) {
			return lease.release(handBackDelay).then(() => undefined);
		}

		if ('schedule' in record) {
			return this.#handIn(followUpsOfTick(record, lease, this.#worker));
		}

		this.#observer = JobObserver.begin(lease, record, this.#worker);
		if (earlier?.seal !== undefined) {
			return this.#handIn(restOf(record, earlier.seal, this.#worker));
		}

		if (work === undefined) {
			throw new Error(
				`The worker that took this job has no ${describeWork(record)}, and no other has. Do both sides build the same bus?`,
			);
		}

		const journal = (this.#journal = new JobJournal(this, record, work, earlier, this.#worker.settings.logger));
		this.#isCancelled ||= earlier?.isCancelled ?? false;
		if (earlier?.failure !== undefined) {
			journal.failedStep = earlier.failure.step;
			throw decode(earlier.failure.error);
		}

		// Its children are not to go on for as long as its undos take.
		if (earlier?.isCancelled && earlier.rollback === undefined) {
			await lease.leaveChildren();
		}

		const deaths = earlier?.deaths ?? 0;
		checkUndoable(deaths, maxStalledCount);
		if (mustRunAlone(deaths, maxStalledCount)) {
			await this.#waitToRunAlone(record);
		}

		if (this.lost) {
			return undefined;
		}

		return isWanted(record, earlier, this.#matching, this.#worker)
			? this.#perform(record, work, journal, deaths)
			: this.#complete(record, journal.resultFor(undefined));
	}

	async #waitToRunAlone({ancestors}: JobRecord): Promise<void> {
		await this.write({[fields.parked]: '1'});
		await race(
			this.#worker.slots.runAlone(this.placement.slot, ancestors !== undefined),
			{scope: this.hold},
			noop,
		).catch(noop);
		await this.write({}, [fields.parked]);
	}

	#stopDetached(): void {
		if (this.#stopping !== undefined && this.isOver) {
			this.#execution?.cancel(this.#stopping.reason);
		}
	}

	#optionsFor(record: JobRecord, journal: JobJournal): SubmitOptions {
		const {placement} = this;
		return {
			id: record.id,
			event: record.event,
			state: record.state === undefined ? undefined : (decode(record.state) as UntypedState),
			observer: {
				failedAt(step) {
					journal.failedStep = step;
				},
				track: pending =>
					this.#worker.leftovers.add(pending, this.hold, reason => {
						this.#stopping = {reason};
						this.#stopDetached();
					}),
			},
			[runKey]: this.children.runFor(
				record,
				{
					runChild: lease => placement.runChild(lease),
					setWaiting: isWaiting => this.#worker.slots.setWaiting(placement.slot, isWaiting),
				},
				this.#observer?.observed,
			),
		};
	}

	async #perform(
		record: JobRecord,
		work: WorkDefinition,
		journal: JobJournal,
		deaths: number,
	): Promise<LeaseEnd | undefined> {
		const {settings, maxStalledCount} = this.#worker;
		const value = decode(record.input);
		const submission = new Submission(settings, this.#optionsFor(record, journal), journal);
		const execution = new Execution(submission, 'root', submission.run!.owner);
		submission.waitKeeper = new JobWaits(this, journal, execution);
		journal.resume(execution);
		const exhaustion = reasonToUndo(deaths, maxStalledCount);
		if (this.#isCancelled) {
			for (const {step, error} of journal.recallUndelivered()) {
				logError(settings.logger, submission.place(`step ${quote(step)} failed`), error);
			}

			execution.cancel(jobCancelledError());
		} else if (exhaustion !== undefined) {
			execution.cancel(exhaustion);
		}

		this.#execution = execution;
		this.#hasStartedSteps = !execution.aborted;
		const finished = await new Promise<{output: unknown} | undefined>((resolve, reject) => {
			this.#onParked = resolve.bind(undefined, undefined);
			execution.promise.then(output => resolve({output}), reject);
			execution.start(work, value);
		});

		await this.children.storing;
		this.#observer?.noteResult(finished?.output);
		try {
			return finished === undefined || this.lost
				? undefined
				: await this.#complete(record, journal.resultFor(finished.output));
		} catch (error) {
			await execution.revoke(error);
			throw error;
		}
	}

	#complete(record: JobRecord, result: ResultRecord): Promise<LeaseEnd | undefined> {
		return this.#handIn(
			this.#isCancelled || record.subscriber !== undefined
				? undefined
				: followUpsOf(record, result, this.#matching, this.#worker),
			result,
		);
	}

	/** Queues what follows from the job, and only then completes it. Throws if an abort was stored first. */
	async #handIn(followUps: FollowUps | undefined, result = followUps![0].result): Promise<LeaseEnd | undefined> {
		if (!this.#isCancelled) {
			this.#stage = 'ending';
			const status =
				followUps === undefined ? 'held' : await (this.#observer?.seal(followUps) ?? this.lease.seal(...followUps));
			if (status === 'postponed') {
				return undefined;
			}

			const ending = status === 'held' ? await this.lease.complete(result, this.#takesNext()) : {status};
			this.#stage = ending.status === 'held' ? 'over' : 'running';
			this.learn(ending.status);
			if (ending.status !== 'cancelled') {
				return ending;
			}
		}

		throw jobCancelledError();
	}

	async #fail(error: unknown): Promise<LeaseEnd | undefined> {
		const {lease} = this;
		await this.children.storing;

		// The steps that an earlier worker left in flight may not have got to their children again, so nothing else would stop those.
		if (!this.lost && !lease.isFirstStart && (this.#isCancelled || !this.#hasStartedSteps)) {
			await lease.leaveChildren();
		}

		if (this.lost) {
			return undefined;
		}

		this.#stage = 'ending';
		const ending = await failJob(
			lease,
			{error, step: this.#journal?.failedStep, isCancelled: this.#isCancelled},
			this.#takesNext(),
			this.#worker.failures,
		);
		if (ending.status === 'lost') {
			this.hold.abort(new HandOver());
		}

		return ending;
	}
}
