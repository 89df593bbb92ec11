import {quote} from '../../common/arguments.js';
import {race, Scope} from '../../common/cancellation.js';
import {noop} from '../../common/promises.js';
import {Execution} from '../../executor/execution.js';
import {type Settings, Submission} from '../../executor/submission.js';
import type {WorkDefinition} from '../../executor/work.js';
import {type Checkpoints, readCheckpoints} from '../format/checkpoints.js';
import {decode, encodeFailure, isError} from '../format/codec.js';
import {checkFormat, type FailureRecord, fields, formatVersion, type JobRecord} from '../format/records.js';
import {HandOver} from '../hand-over.js';
import type {Ending, JobFields, Lease, Standing, WorkerStore} from '../store.js';
import {cancelledError, JobJournal, type JobWriter} from './job-journal.js';
import type {Slot, Slots} from './slots.js';
import type {UnheardFailures} from './unheard-failures.js';

/** What all jobs of one worker have in common. */
export type Workshop = {
	readonly store: WorkerStore;
	readonly settings: Settings;
	readonly slots: Slots;
	readonly failures: UnheardFailures;
	/** How many workers a job may lose without making progress. */
	readonly maxStalledCount: number;
	findWork(event: string): WorkDefinition | undefined;
	/** Takes the detached tasks and late undos that outlast a job. */
	track(pending: Promise<unknown>): void;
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
export class JobRun implements JobWriter {
	readonly lease: Lease;
	readonly slot: Slot;
	readonly #workshop: Workshop;
	readonly #takesNext: () => boolean;
	/** Aborted when the job is lost. */
	readonly #hold = new Scope();
	#isCancelled = false;
	/** While it is being handed in, a lock that is gone is no news. */
	#stage: 'running' | 'ending' | 'over' = 'running';
	#journal: JobJournal | undefined;
	#execution: Execution | undefined;

	/** @param takesNext Whether to ask for another job in the command that ends this one. */
	constructor(lease: Lease, slot: Slot, workshop: Workshop, takesNext: () => boolean) {
		this.lease = lease;
		this.slot = slot;
		this.#workshop = workshop;
		this.#takesNext = takesNext;
	}

	get lost(): boolean {
		return this.#hold.aborted;
	}

	/** Gives the job that came with the end of this one. Never rejects. */
	async run(): Promise<Lease | undefined> {
		const ending = await this.#execute().catch((error: unknown) => this.#fail(error));
		this.#stage = 'over';
		return ending?.next;
	}

	async write(fields: JobFields, remove?: readonly string[]): Promise<void> {
		if (!this.lost && this.#stage !== 'over') {
			this.learn(await this.lease.write(fields, remove));
		}
	}

	learn(standing: Standing): void {
		if (standing === 'held' || this.#stage !== 'running') {
			return;
		}

		if (standing === 'lost') {
			this.#hold.abort(new HandOver());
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

	async #execute(): Promise<Ending | undefined> {
		const {lease} = this;
		const {store, maxStalledCount} = this.#workshop;
		if (lease.verdict !== undefined) {
			return this.#fail(new Error(lease.verdict), false);
		}

		// A job that starts for the first time has nothing to read, which saves a round trip (benchmark: one-step Work).
		const stored = lease.isFirstStart ? undefined : await lease.open();
		if (!lease.isFirstStart && stored === undefined) {
			return undefined;
		}

		const record = checkFormat<JobRecord>(lease.data);
		const work = this.#workshop.findWork(record.event);
		if (work === undefined) {
			if (await store.isOffered(record.event)) {
				return lease.release(handBackDelay).then(() => undefined);
			}

			throw new Error(`The worker that took this job has no Work for event ${quote(record.event)}, and no other has. Do both sides build the same bus?`);
		}

		const earlier = stored && readCheckpoints(stored);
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

		return this.lost ? undefined : this.#perform(record, work, journal, earlier);
	}

	async #waitToRunAlone({ancestors}: JobRecord): Promise<void> {
		await this.write({[fields.parked]: '1'});
		await race(this.#workshop.slots.runAlone(this.slot, ancestors !== undefined), {scope: this.#hold}, noop).catch(noop);
		await this.write({}, [fields.parked]);
	}

	async #perform({event, id, input}: JobRecord, work: WorkDefinition, journal: JobJournal, earlier: Checkpoints | undefined): Promise<Ending> {
		const {settings, maxStalledCount} = this.#workshop;
		const observer = {
			failedAt(step: string): void {
				journal.failedStep = step;
			},
			track: (pending: Promise<unknown>): void => {
				this.#workshop.track(pending);
			},
		};

		const value = decode(input);
		const execution = new Execution(new Submission(settings, {id, event, observer}, journal), 'root');
		journal.resume(execution);
		if (this.#isCancelled) {
			execution.cancel(cancelledError());
		} else if (earlier !== undefined && earlier.deaths > maxStalledCount) {
			execution.cancel(new Error(`The job lost its worker ${earlier.deaths} times without finishing a step, past the \`maxStalledCount\` of ${maxStalledCount}. Does a step crash or block the process?`));
		}

		this.#execution = execution;
		execution.start(work, value);
		const output = await execution.promise;
		try {
			return await this.#complete(journal, output);
		} catch (error) {
			await execution.revoke(error);
			throw error;
		}
	}

	/** Throws if an abort was stored first. */
	async #complete(journal: JobJournal, output: unknown): Promise<Ending> {
		if (!this.#isCancelled) {
			const result = journal.resultFor(output);
			this.#stage = 'ending';
			const ending = await this.lease.complete(result, this.#takesNext());
			this.#stage = 'running';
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
		if (!lease.isFirstStart) {
			await lease.leaveChildren();
		}

		const {maxBytes = Infinity, id = lease.jobId, wait} = (lease.data ?? {}) as Partial<JobRecord>;
		const step = this.#journal?.failedStep;
		const failure: FailureRecord = {format: formatVersion, step, error: encodeFailure(error, maxBytes)};

		// BullMQ acts on certain names and messages, so it never gets the user's own error.
		this.#stage = 'ending';
		const ending = await lease.fail(isRecorded ? failure : undefined, new Error(isRecorded ? inWords(error) : lease.verdict), this.#takesNext());
		if (ending.standing === 'lost') {
			this.#hold.abort(new HandOver());
		} else if (!(this.#isCancelled && step === undefined && isError(error) && error.name === 'AbortError')) {
			const message = `job ${quote(id)} of event ${quote(lease.event)} failed${step === undefined ? '' : ` at step ${quote(step)}`}, and no caller was waiting for it`;
			this.#workshop.failures.add(lease, wait !== false || ending.isAwaited, message, error);
		}

		return ending;
	}
}
