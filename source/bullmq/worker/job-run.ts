import {quote} from '../../common/arguments.js';
import {race, Scope} from '../../common/cancellation.js';
import type {ChildEmitter} from '../../common/children.js';
import {addClaim} from '../../common/claims.js';
import {Lineage, type UntypedState} from '../../common/lineage.js';
import {logError} from '../../common/logger.js';
import {Owner} from '../../common/owner.js';
import {noop, quietRejection} from '../../common/promises.js';
import type {Announced} from '../../executor/announcement.js';
import {Execution} from '../../executor/execution.js';
import {Submission} from '../../executor/submission.js';
import {runKey, type SubmitOptions, type SubmittingRun} from '../../executor/work-executor.js';
import type {WorkDefinition} from '../../executor/work.js';
import {type Checkpoints, readCheckpoints} from '../format/checkpoints.js';
import {decode, encodeFailure, isError} from '../format/codec.js';
import {checkJobFormat, type FailureRecord, fields, formatVersion, type JobRecord, type ResultRecord, type TickRecord, type WaitRecord} from '../format/records.js';
import {HandOver} from '../hand-over.js';
import {waitingRuns} from '../job-claim.js';
import type {Ending, JobFields, Lease, Standing} from '../store.js';
import {describeWork, offerFor} from '../work-finder.js';
import {cancelledError, JobJournal, type JobWriter} from './job-journal.js';
import {JobRoom, type RoomHost} from './job-room.js';
import {restOf, type Sequel, sequelOf, sequelOfTick} from './sequels.js';
import {SlotLender} from './slot-lender.js';
import type {Slot} from './slots.js';
import type {Workshop} from './workshop.js';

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

/** A job that has lost its worker too often is undone. It may lose this many more over that, and is then failed as it is. */
export const triesToUndo = 3;

/** Never throws, whatever was thrown. */
function inWords(error: unknown): string {
	try {
		return (isError(error) ? `${error.name}: ${error.message}` : (typeof error === 'string' && error) || 'The Work failed').slice(0, 1000);
	} catch {
		return 'The Work failed';
	}
}

/** One job, from when this worker gets it until it has handed it in or lost it. */
export class JobRun implements JobWriter, RoomHost, ChildEmitter {
	readonly lease: Lease;
	readonly placement: Placement;
	readonly #workshop: Workshop;
	/** Aborted when the job is lost. */
	readonly #hold = new Scope();
	#isCancelled = false;
	/** While it is being handed in, a lock that is gone is no news. */
	#stage: 'running' | 'ending' | 'over' = 'running';
	#journal: JobJournal | undefined;
	#execution: Execution | undefined;
	#lender: SlotLender | undefined;
	#hasStartedSteps = false;
	#hasEmitted = false;
	/** Set if its detached tasks were told to stop before it was over. */
	#stopDetached = noop;
	#onParked = noop;

	constructor(lease: Lease, placement: Placement, workshop: Workshop) {
		this.lease = lease;
		this.placement = placement;
		this.#workshop = workshop;
	}

	get lost(): boolean {
		return this.#hold.aborted;
	}

	/** Gives the job that came with the end of this one. Never rejects. */
	async run(): Promise<Lease | undefined> {
		const ending = await this.#execute().catch((error: unknown) => this.#fail(error));
		this.#stage = 'over';
		this.#stopDetached();
		this.#lender?.end();
		await this.#lender?.lending;
		return ending?.next;
	}

	async write(fields: JobFields, remove?: readonly string[]): Promise<void> {
		if (!this.lost && this.#stage !== 'over') {
			this.learn(await this.lease.write(fields, remove));
		}
	}

	/** A step that was given up on may be undone after its job has failed, and a retry has to know of that too. */
	async notePartlyUndone(): Promise<void> {
		await (this.#stage === 'running' ? this.write({[fields.partlyUndone]: '1'}) : this.lease.noteLateUndo((this.lease.data as JobRecord).key));
	}

	async receive(path: string, name: string): Promise<string | undefined> {
		const [standing, message] = await this.lease.receive(path, name);
		this.learn(standing);
		return message;
	}

	/** A job that turns out to be lost has left too, and has no step to stop. */
	async park(waits: readonly WaitRecord[]): Promise<boolean> {
		this.#stage = 'ending';
		const standing = await this.lease.park(waits);
		if (standing === 'parked' || standing === 'lost') {
			this.#execution = undefined;
			this.#onParked();
			return true;
		}

		this.#stage = 'running';
		this.learn(standing);
		return false;
	}

	learn(standing: Standing): void {
		if (standing === 'held' || this.#stage !== 'running') {
			return;
		}

		if (standing === 'lost') {
			this.#hold.abort(new HandOver());
			this.#lender?.end();
			this.#execution?.cancel(this.#hold.reason);
		} else if (!this.#isCancelled) {
			this.#isCancelled = true;
			this.#execution?.cancel(cancelledError());
		}
	}

	/** Stops the job's steps without undoing any, and puts it back in the queue. Gives false if it is being handed in. */
	async handBack(): Promise<boolean> {
		if (this.#stage === 'running' && !this.lost) {
			this.learn('lost');
			await this.lease.release(0);
		}

		return this.lost;
	}

	/** On a destroyed bus every child would fail, and with it a job that another worker can finish. */
	leaveIfBusIsGone(): void {
		if (this.#hasEmitted && this.#workshop.bus?.lifetime.aborted) {
			void this.handBack();
		}
	}

	emitChild(lineage: Lineage, event: unknown, data: unknown, parent?: Owner, options?: unknown): unknown {
		const {bus} = this.#workshop;
		if (bus === undefined) {
			throw new Error('A step can only emit if `startWorker` was given the bus itself');
		}

		this.#hasEmitted = true;
		this.leaveIfBusIsGone();
		return this.lost ? parent !== undefined && quietRejection(this.#hold.reason) : bus.emitChild(lineage, event, data, parent, options);
	}

	/** A child that still runs in the slot keeps it. */
	#takesNext(): boolean {
		return this.#lender?.lending === undefined && this.placement.takesNext();
	}

	async #execute(): Promise<Ending | undefined> {
		const {lease} = this;
		const {store, works, maxStalledCount} = this.#workshop;
		if (lease.verdict !== undefined) {
			return this.#fail(new Error(lease.verdict), false);
		}

		// A job that starts for the first time has nothing to read, which saves a round trip (benchmark: one-step Work).
		const stored = lease.isFirstStart ? undefined : await lease.open();
		if (!lease.isFirstStart && stored === undefined) {
			return undefined;
		}

		const record = checkJobFormat<JobRecord | TickRecord>(lease.data);
		const earlier = stored && readCheckpoints(stored);
		const work = works.find(record);
		if (work === undefined && earlier?.seal === undefined && (this.#workshop.bus?.lifetime.aborted || await store.isOffered(offerFor(record)))) {
			return lease.release(handBackDelay).then(() => undefined);
		}

		if ('schedule' in record) {
			return this.#handIn(sequelOfTick(record, lease.jobId, this.#workshop));
		}

		if (earlier?.seal !== undefined) {
			return this.#handIn(restOf(record, earlier.seal, this.#workshop));
		}

		if (work === undefined) {
			throw new Error(`The worker that took this job has no ${describeWork(record)}, and no other has. Do both sides build the same bus?`);
		}

		const journal = this.#journal = new JobJournal(this, record, work, earlier);
		this.#isCancelled ||= earlier?.isCancelled ?? false;
		if (earlier?.failure !== undefined) {
			journal.failedStep = earlier.failure.step;
			throw decode(earlier.failure.error);
		}

		if (earlier !== undefined && earlier.deaths > maxStalledCount + triesToUndo) {
			throw new Error(`The job lost its worker ${earlier.deaths} times, also while it was being undone, and is left as it is. Does an undo crash or block the process?`);
		}

		// However low the limit, a job's last chance is one that no other job can spoil.
		if (earlier !== undefined && earlier.deaths >= Math.max(Math.min(2, maxStalledCount), 1)) {
			await this.#waitToRunAlone(record);
		}

		if (this.lost) {
			return undefined;
		}

		return this.#isWanted(record, earlier) ? this.#perform(record, work, journal, earlier) : this.#complete(record, journal.resultFor(undefined));
	}

	/** Another service cannot know of a subscriber's `when` and switches, so they are asked here, until it has made a start. */
	#isWanted({event, subscriber, from, input}: JobRecord, earlier: Checkpoints | undefined): boolean {
		const {works, settings} = this.#workshop;
		return from === undefined || earlier?.hasProgress === true || works.subscribers!.audienceOf(event).admits(subscriber!, decode(input) as Announced, settings.logger);
	}

	async #waitToRunAlone({ancestors}: JobRecord): Promise<void> {
		await this.write({[fields.parked]: '1'});
		await race(this.#workshop.slots.runAlone(this.placement.slot, ancestors !== undefined), {scope: this.#hold}, noop).catch(noop);
		await this.write({}, [fields.parked]);
	}

	/** Stands in for the run that submitted the job. */
	#runFor({key, run = {id: key}, ancestors = []}: JobRecord): SubmittingRun {
		const {settings, slots} = this.#workshop;
		const {placement} = this;
		const owner = new Owner(settings.logger, waitingRuns.get(key));
		this.#lender = new SlotLender(this.lease, ancestors, {runChild: lease => placement.runChild(lease), setWaiting: isWaiting => slots.setWaiting(placement.slot, isWaiting)});
		addClaim(owner, this.#lender);
		return {owner, lineage: new Lineage(run), bus: this, signal: undefined};
	}

	#optionsFor(record: JobRecord, journal: JobJournal): SubmitOptions {
		const stop = (reason: unknown): void => {
			this.#stopDetached = () => this.#execution?.cancel(reason);
			if (this.#stage === 'over') {
				this.#stopDetached();
			}
		};

		return {
			id: record.id,
			event: record.event,
			state: record.state === undefined ? undefined : decode(record.state) as UntypedState,
			observer: {
				failedAt(step) {
					journal.failedStep = step;
				},
				track: pending => this.#workshop.background.add(pending, this.#hold, stop),
			},
			[runKey]: this.#runFor(record),
		};
	}

	async #perform(record: JobRecord, work: WorkDefinition, journal: JobJournal, earlier: Checkpoints | undefined): Promise<Ending | undefined> {
		const {settings, maxStalledCount} = this.#workshop;
		const value = decode(record.input);
		const submission = new Submission(settings, this.#optionsFor(record, journal), journal);
		const execution = new Execution(submission, 'root', submission.run!.owner);
		submission.room = new JobRoom(this, journal, execution);
		journal.resume(execution);
		if (this.#isCancelled) {
			for (const {step, error} of journal.recallBackoffs()) {
				logError(settings.logger, submission.place(`step ${quote(step)} failed`), error);
			}

			execution.cancel(cancelledError());
		} else if (earlier !== undefined && earlier.deaths > maxStalledCount) {
			execution.cancel(new Error(`The job lost its worker ${earlier.deaths} times without finishing a step, past the \`maxStalledCount\` of ${maxStalledCount}. Does a step crash or block the process?`));
		}

		this.#execution = execution;
		this.#hasStartedSteps = !execution.aborted;
		const finished = await new Promise<{output: unknown} | undefined>((resolve, reject) => {
			this.#onParked = () => resolve(undefined);
			execution.promise.then(output => resolve({output}), reject);
			execution.start(work, value);
		});

		try {
			return finished && await this.#complete(record, journal.resultFor(finished.output));
		} catch (error) {
			await execution.revoke(error);
			throw error;
		}
	}

	#complete(record: JobRecord, result: ResultRecord): Promise<Ending> {
		return this.#handIn(this.#isCancelled ? undefined : sequelOf(record, result, this.#workshop), result);
	}

	/** Queues what follows from the job, and only then completes it. Throws if an abort was stored first. */
	async #handIn(sequel: Sequel | undefined, result = sequel![0].result): Promise<Ending> {
		if (!this.#isCancelled) {
			this.#stage = 'ending';
			const standing = sequel === undefined ? 'held' : await this.lease.seal(...sequel);
			const ending = standing === 'held' ? await this.lease.complete(result, this.#takesNext()) : {standing};
			this.#stage = ending.standing === 'held' ? 'over' : 'running';
			this.learn(ending.standing);
			if (ending.standing !== 'cancelled') {
				return ending;
			}
		}

		throw cancelledError();
	}

	async #fail(error: unknown, isRecorded = true): Promise<Ending | undefined> {
		const {lease} = this;
		if (this.lost) {
			return undefined;
		}

		// The steps that an earlier worker left in flight are not run again, so nothing else would stop their children.
		if (!lease.isFirstStart && !this.#hasStartedSteps) {
			await lease.leaveChildren();
		}

		const {maxBytes = Infinity, schedule, id = schedule ?? lease.jobId, wait} = (lease.data ?? {}) as Partial<JobRecord & TickRecord>;
		const step = this.#journal?.failedStep;
		const failure: FailureRecord = {format: formatVersion, step, error: encodeFailure(error, maxBytes)};

		// BullMQ acts on certain names and messages, so it never gets the user's own error.
		this.#stage = 'ending';
		const ending = await lease.fail(isRecorded ? failure : undefined, new Error(isRecorded ? inWords(error) : lease.verdict), this.#takesNext());
		if (ending.standing === 'lost') {
			this.#hold.abort(new HandOver());
		} else if (!(this.#isCancelled && step === undefined && isError(error) && error.name === 'AbortError')) {
			const message = `job ${quote(id)} of event ${quote(lease.event)} failed${step === undefined ? '' : ` at step ${quote(step)}`}, and no caller was waiting for it`;
			this.#workshop.failures.add(lease, (wait !== false && schedule === undefined) || ending.isAwaited, message, error);
		}

		return ending;
	}
}
