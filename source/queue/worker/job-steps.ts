import {quote} from '../../common/arguments.js';
import type {UntypedState} from '../../common/lineage.js';
import {logError} from '../../common/logger.js';
import {runAsSubmission} from '../../executor/contract/own-id.js';
import {runKey, type SubmittingRun} from '../../executor/contract/work-executor.js';
import type {WorkDefinition} from '../../executor/definition/work.js';
import {Execution} from '../../executor/running/execution.js';
import {type Checkpoints, checkResumable, undosToRepeat} from '../format/checkpoints.js';
import type {JobRecord, WaitRecord} from '../format/records.js';
import type {JobFields} from '../store/jobs.js';
import type {Lease} from '../store/lease.js';
import {reasonToUndo} from './deaths.js';
import {DurableWaits, type WaitsHost} from './durable-waits.js';
import type {JobChildren} from './job-children.js';
import type {JobHold} from './job-hold.js';
import {jobCancelledError, JobJournal} from './job-journal.js';
import {JobRates} from './job-rates.js';
import type {JobWriter} from './job-writer.js';
import {SubmissionOnWorker} from './lingering-code.js';
import {type EarlierStart, repeatUndos} from './repeat-undos.js';
import type {WorkerContext} from './worker-context.js';

/** A job as a worker has found it. */
export type OpenedJob = {
	readonly record: JobRecord;
	readonly work: WorkDefinition;
	/** Nothing at its first start. */
	readonly earlier: Checkpoints | undefined;
};

/** Runs one job's steps and undos with its journal, and stops them when the job is cancelled or lost. */
export class JobSteps implements JobWriter, WaitsHost {
	readonly journal: JobJournal;
	/** Whether any step has had the chance to run on this worker. */
	hasStarted = false;
	readonly #job: OpenedJob;
	readonly #hold: JobHold;
	readonly #children: JobChildren;
	readonly #worker: WorkerContext;
	/** There from the start of the steps, unless the job has gone to sleep. */
	#execution: Execution | undefined;
	/** Once it has, the undos that had failed before have all succeeded. */
	#hasRepeatedUndos = false;
	#onParked: ((nothing: undefined) => void) | undefined;
	/** There once the detached tasks have been told to stop, which they do when the job is over. */
	#stopping: {readonly reason: unknown} | undefined;

	constructor(job: OpenedJob, hold: JobHold, children: JobChildren, worker: WorkerContext) {
		this.#job = job;
		this.#hold = hold;
		this.#children = children;
		this.#worker = worker;
		this.journal = this.#journalFrom(job.earlier);
	}

	get lost(): boolean {
		return this.#hold.isLost;
	}

	get lease(): Lease {
		return this.#hold.lease;
	}

	get storing(): Promise<unknown> | undefined {
		return this.#children.storing;
	}

	get isWorkerClosing(): boolean {
		return this.#worker.closing.aborted;
	}

	get hasFailedUndo(): boolean {
		return this.#hasRepeatedUndos ? this.journal.undos.hasFailedHere : this.journal.undos.hasFailed;
	}

	/** Whether the job was retried, and has undos that failed before that. */
	get hasUndosToRepeat(): boolean {
		return this.#job.earlier !== undefined && undosToRepeat(this.#job.earlier).length > 0;
	}

	/** Throws unless they all succeed. A cancel does not stop them, as it stops no undo. */
	async repeatUndos(run: SubmittingRun): Promise<void> {
		const earlier = this.#job.earlier!;
		checkResumable(this.#job.work, earlier);
		const failure = await repeatUndos(undosToRepeat(earlier), (restarts): EarlierStart => {
			const journal = this.#journalFrom({...earlier, restarts});
			const execution = this.#executionWith(journal, run);
			execution.submission.rateKeeper = new JobRates(this.#worker.rates, journal, undefined);
			return {journal, undo: step => execution.undo(step)};
		});

		if (failure !== undefined) {
			this.journal.failedStep = failure.step;
			throw failure.error;
		}

		this.#hasRepeatedUndos = true;
	}

	/** Gives the Work's output, or nothing if the job has gone to sleep. Rejects after the undos if the Work fails. */
	run(run: SubmittingRun): Promise<{output: unknown} | undefined> {
		const {record, work, earlier} = this.#job;
		const input = this.#worker.codec.decode(record.input);
		const execution = this.#executionWith(this.journal, run);
		const waits = new DurableWaits(this, this.journal, execution, earlier?.messagesRead ?? 0);
		execution.submission.waitKeeper = waits;
		execution.submission.rateKeeper = new JobRates(this.#worker.rates, this.journal, waits);
		this.journal.resume(execution);
		this.#cancelIfDue(execution);
		this.#execution = execution;
		this.hasStarted = !execution.aborted;
		return new Promise((resolve, reject) => {
			this.#onParked = resolve;
			execution.promise.then(output => resolve({output}), reject);

			// No step can enqueue a generated id or a subscriber's, so those jobs are spared the cost of knowing their own.
			if (record.id === record.key || record.subscriber !== undefined) {
				execution.start(work, input);
			} else {
				runAsSubmission(record.key, () => execution.start(work, input));
			}
		});
	}

	/** Undoes a success that could not be handed in. */
	async revoke(reason: unknown): Promise<void> {
		await this.#execution?.revoke(reason);
	}

	cancel(reason: unknown): void {
		this.#execution?.cancel(reason);
	}

	/** To be told when the job is over. */
	end(): void {
		this.#stopDetachedIfDue();
		if (this.lost) {
			this.journal.warnOfUnstored(this.#execution?.ledger.outstanding ?? []);
		}
	}

	write(fields: JobFields, remove?: readonly string[]): Promise<void> {
		return this.#children.onceStored(() => this.#hold.write(fields, remove));
	}

	writeAboutUndo(fields: JobFields, remove?: readonly string[]): Promise<void> {
		const hold = this.#hold;
		return this.#children.onceStored(() => (hold.isHeld ? hold.write(fields, remove) : hold.writeLate(fields, remove)));
	}

	receive(path: string, name: string): Promise<string | undefined> {
		return this.#hold.receive(path, name);
	}

	async park(waits: readonly WaitRecord[]): Promise<boolean> {
		const hasLeft = await this.#hold.park(waits);
		if (hasLeft) {
			this.#execution = undefined;
			this.#onParked!(undefined);
		}

		return hasLeft;
	}

	#journalFrom(earlier: Checkpoints | undefined): JobJournal {
		const {settings, codec, unstoredUndos} = this.#worker;
		return new JobJournal(this, this.#job.record, this.#job.work, earlier, {
			logger: settings.logger,
			codec,
			unstoredUndos,
		});
	}

	#executionWith(journal: JobJournal, run: SubmittingRun): Execution {
		const {id, event, state} = this.#job.record;
		const options = {
			id,
			event,
			state: state === undefined ? undefined : (this.#worker.codec.decode(state) as UntypedState),
			observer: {
				failedAt(step: string): void {
					journal.failedStep = step;
				},
				track: (pending: Promise<unknown>): void => this.#track(pending),
			},
			[runKey]: run,
		};
		return new Execution(new SubmissionOnWorker(this.#worker.settings, options, journal), 'root', run.owner);
	}

	/** A job that was cancelled, or has lost too many workers, is only undone. */
	#cancelIfDue(execution: Execution): void {
		const {settings, maxStalledCount} = this.#worker;
		const exhaustion = reasonToUndo(this.#job.earlier?.deaths ?? 0, maxStalledCount);
		if (this.#hold.isCancelled) {
			for (const {step, error} of this.journal.recallUndelivered()) {
				logError(settings.logger, execution.submission.place(`step ${quote(step)} failed`), error);
			}

			this.#abandonTurns();
			execution.cancel(jobCancelledError());
		} else if (exhaustion !== undefined) {
			execution.cancel(exhaustion);
		}
	}

	#abandonTurns(): void {
		for (const {rate, until = 0} of this.#job.earlier?.delays.values() ?? []) {
			if (rate !== undefined && until > Date.now()) {
				this.#worker.rates.abandon(rate.key, rate);
			}
		}
	}

	#track(pending: Promise<unknown>): void {
		this.#worker.leftovers.add(pending, this.#hold.loss, reason => {
			this.#stopping = {reason};
			this.#stopDetachedIfDue();
		});
	}

	#stopDetachedIfDue(): void {
		if (this.#stopping !== undefined && this.#hold.isOver) {
			this.cancel(this.#stopping.reason);
		}
	}
}
