import {type Job, WaitingError} from 'bullmq';
import {quote} from '../common/arguments.js';
import {abortError} from '../common/cancellation.js';
import {logError} from '../common/logger.js';
import {Execution} from '../executor/execution.js';
import {type Settings, Submission} from '../executor/submission.js';
import type {WorkDefinition} from '../executor/work.js';
import {readCheckpoints} from './checkpoints.js';
import {decode, encodeFailure} from './codec.js';
import {cancelledError, JobJournal, type Lease} from './job-journal.js';
import {checkFormat, type FailureRecord, fields, formatVersion, type JobRecord, type ResultRecord} from './records.js';
import type {Standing, Store} from './store.js';

/** What all jobs of one worker have in common. */
export type Workshop = {
	readonly store: Store;
	readonly settings: Settings;
	/** How many workers a job may outlive. */
	readonly maxStalledCount: number;
	findWork(event: string): WorkDefinition | undefined;
	/** Takes the detached tasks and late undos that outlast a job. */
	track(pending: Promise<unknown>): void;
};

/** One job, from when this worker gets it until it hands it back to BullMQ. */
export class JobRun implements Lease {
	readonly jobId: string;
	readonly token: string;
	lost = false;
	readonly #job: Job;
	readonly #workshop: Workshop;
	#isOver = false;
	#journal: JobJournal | undefined;
	#execution: Execution | undefined;

	constructor(job: Job, token: string, workshop: Workshop) {
		this.jobId = job.id!;
		this.token = token;
		this.#job = job;
		this.#workshop = workshop;
	}

	readonly report = (error: unknown): void => {
		logError(this.#workshop.settings.logger, `storing the progress of a job of event ${quote(this.#job.name)} failed`, error);
	};

	async run(): Promise<ResultRecord> {
		try {
			return await this.#execute();
		} catch (error) {
			const maxBytes = (this.#job.data as Partial<JobRecord> | undefined)?.maxBytes ?? Infinity;
			const failure: FailureRecord = {format: formatVersion, step: this.#journal?.failedStep, error: encodeFailure(error, maxBytes)};
			await this.write(fields.failure, failure).catch(this.report);

			// BullMQ acts on certain names and messages, so it never gets the user's own error. This one tells it to leave the job alone.
			throw this.lost ? new WaitingError() : new Error(error instanceof Error ? `${error.name}: ${error.message}`.slice(0, 1000) : 'The Work failed', {cause: error});
		} finally {
			this.#isOver = true;
		}
	}

	async write(field: string, record: object): Promise<void> {
		if (!this.lost && !this.#isOver) {
			this.learn(await this.#workshop.store.write(this.jobId, this.token, field, JSON.stringify(record)));
		}
	}

	learn(standing: Standing): void {
		if (standing !== 'held' && !this.#isOver) {
			this.lost ||= standing === 'lost';
			this.#execution?.cancel(this.lost ? abortError('This worker no longer holds the job') : cancelledError());
		}
	}

	async #execute(): Promise<ResultRecord> {
		const {store, settings, maxStalledCount} = this.#workshop;
		const record = checkFormat<JobRecord>(this.#job.data);
		const {event, id, key} = record;
		const work = this.#workshop.findWork(event);
		if (work === undefined) {
			throw new Error(`The worker that took this job has no Work for event ${quote(event)}. Do both sides build the same bus?`);
		}

		const journal = this.#journal = new JobJournal(this, record, work);
		const observer = {
			failedAt(step: string): void {
				journal.failedStep = step;
			},
			track: (pending: Promise<unknown>): void => {
				this.#workshop.track(pending);
			},
		};

		// A job that starts for the first time has nothing to read, which saves a round trip (benchmark: one-step Work).
		const checkpoints = this.#job.attemptsStarted > 1 ? readCheckpoints(await store.read(this.jobId)) : undefined;
		if (this.lost) {
			throw new WaitingError();
		}

		const execution = new Execution(new Submission(settings, {id, event, observer}, journal), 'root');
		if (checkpoints !== undefined) {
			journal.resume(checkpoints, execution);
		}

		if (this.#job.stalledCounter > maxStalledCount) {
			execution.cancel(new Error(`The job lost its worker ${this.#job.stalledCounter} times, past the \`maxStalledCount\` of ${maxStalledCount}. Does a step crash or block the process?`));
		}

		this.#execution = execution;
		execution.start(work, decode(record.input));
		return {format: formatVersion, key, output: journal.encodeResult(await execution.promise)};
	}
}
