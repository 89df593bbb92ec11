import {quote} from '../../common/arguments.js';
import {type Logger, logWarning} from '../../common/logger.js';
import {maxTime} from '../../common/time.js';
import type {Execution} from '../../executor/running/execution.js';
import type {Checkpoint, FailedStep, Finished, Journal, StepEnd} from '../../executor/running/journal.js';
import type {Wait} from '../../executor/running/waiting.js';
import {cancelledError} from '../../executor/contract/work-executor.js';
import type {WorkDefinition} from '../../executor/definition/work.js';
import {describeJob} from '../describe-job.js';
import {type Checkpoints, checkResumable, UndoIndex, undosOf} from '../format/checkpoints.js';
import {decode, encode, encodeFailure} from '../format/codec.js';
import {
	fields,
	formatVersion,
	type JobRecord,
	type ResultRecord,
	type RollbackRecord,
	type StepRecord,
	type UndoRecord,
	type WaitRecord,
} from '../format/records.js';
import type {JobFields} from '../store.js';

/** The journal's way to the store, for as long as this worker holds the job. */
export type JobWriter = {
	readonly lost: boolean;
	/** Resolves when it is stored, or the job is lost or over. */
	write(fields: JobFields, remove?: readonly string[]): Promise<void>;
	notePartlyUndone(): Promise<void>;
};

/** Checkpoints one job's steps, and replays those of earlier workers. */
export class JobJournal implements Journal {
	readonly key: string;
	readonly round: string;
	/** The step that the job's error came from. */
	failedStep: string | undefined;
	/** What only this worker knows, if there is any such thing, which keeps the job from leaving it. */
	#unsaved: string | undefined;
	readonly #writer: JobWriter;
	readonly #record: JobRecord;
	readonly #work: WorkDefinition;
	readonly #undoIndex: UndoIndex;
	readonly #earlier: Checkpoints | undefined;
	readonly #logger: Logger;
	#attempts: Checkpoints['attempts'] | undefined;
	#order = 0;
	/** The finished steps that a checkpoint lists already. That of a `parallel` step does not repeat those of its branches. */
	#stored: Set<Finished> | undefined;
	/** The finished steps that the store is known to have, or that were warned of. */
	#accountedFor: Set<Finished> | undefined;
	#recalled: readonly Finished[] = [];
	/** Tasks whose output could not be stored. What follows it is not either, and all of it would run again. */
	readonly #unsavedPrefixes: string[] = [];
	/** Where each step stands in the rollback record, once there is one. */
	#rollbackPositions: Map<Finished, number> | undefined;
	#lastOutput: string | undefined;
	#last: ResultRecord['last'];
	/** Whether deaths are counted against the job, which the next progress clears. */
	#hasDeaths: boolean;

	constructor(
		writer: JobWriter,
		record: JobRecord,
		work: WorkDefinition,
		earlier: Checkpoints | undefined,
		logger: Logger,
	) {
		this.key = earlier?.restarts ? `${record.key}.${earlier.restarts}` : record.key;
		this.round = earlier?.retries ? `r${earlier.retries}` : '';
		this.#writer = writer;
		this.#record = record;
		this.#work = work;
		this.#undoIndex = new UndoIndex(work);
		this.#earlier = earlier;
		this.#logger = logger;
		this.#attempts = earlier?.attempts;
		this.#hasDeaths = Boolean(earlier?.deaths);
	}

	get lost(): boolean {
		return this.#writer.lost;
	}

	/** Takes over from earlier workers. Throws, before anything is run or undone, if the Work has changed too much for that. */
	resume(execution: Execution): void {
		if (this.#earlier === undefined) {
			return;
		}

		const {steps, failedSteps, rollback, undone, isCancelled} = this.#earlier;
		checkResumable(this.#work, this.#earlier);
		const finished = undosOf(this.#earlier).map(record => this.#undoIndex.fromRecord(record));
		this.#recalled = finished;
		this.#stored = new Set(finished);
		this.#accountedFor = new Set(finished);
		this.#order = [...steps.values(), ...failedSteps.values()].reduce((next, {order}) => Math.max(next, order + 1), 0);
		for (const [position, step] of finished.entries()) {
			step.undone = undone.has(position);
			execution.ledger.record(step);
		}

		if (rollback !== undefined) {
			this.failedStep = rollback.step;
			this.#rollbackPositions = new Map(finished.map((step, position) => [step, position]));
			execution.cancel(decode(rollback.error));
		} else if (isCancelled) {
			execution.cancel(jobCancelledError());
		}
	}

	recall(path: string): StepEnd | undefined {
		const saved = this.#earlier?.steps.get(path);
		if (saved === undefined) {
			return undefined;
		}

		return saved.error === undefined
			? {failed: false, output: decode(saved.output!), completed: saved.completed}
			: {failed: true, error: decode(saved.error)};
	}

	recallFailure(path: string): {error: unknown} | undefined {
		const saved = this.#earlier?.failedSteps.get(path);
		return saved && {error: decode(saved.error!)};
	}

	recallUndos(prefix: string): readonly Finished[] {
		return this.#recalled.filter(({path}) => path.startsWith(prefix));
	}

	/** A sleep keeps its time whatever happens. Any other wait belongs to one attempt. */
	recallWait({kind, path, attempt}: Pick<Wait, 'kind' | 'path' | 'attempt'>): WaitRecord | undefined {
		const saved = this.#earlier?.[kind === 'delay' ? 'delays' : 'waits'].get(path);
		return kind === 'sleep' || saved?.attempt === `${this.round}a${attempt}` ? saved : undefined;
	}

	async saveWait({kind, name, path, attempt, until, failure}: Wait): Promise<WaitRecord> {
		const time = until();
		const error = failure && encodeFailure(failure.error, this.#record.maxBytes);
		const record: WaitRecord = {
			format: formatVersion,
			kind,
			name,
			attempt: `${this.round}a${attempt}`,
			until: time > maxTime ? undefined : time,
		};
		await this.#writer.write({
			[(kind === 'delay' ? fields.delay : fields.wait) + path]: JSON.stringify({...record, error}),
		});
		return record;
	}

	/** What keeps the job from leaving this worker, given the steps that would have to be undone. */
	findUnsaved(outstanding: readonly Finished[]): string | undefined {
		const late = outstanding.find(step => !this.#stored?.has(step));
		return (
			this.#unsaved
			?? (late && `step ${quote(late.step.name)} has an undo, and the step that submitted it did not await it`)
		);
	}

	/** The failures that an earlier worker left to be delivered: those before a retry, and those that were waiting for other lanes. */
	recallUndelivered(): Array<{step: string; error: unknown}> {
		const {delays = [], steps, failedSteps, rollback} = this.#earlier ?? {};
		const failed = [...(failedSteps ?? [])].filter(
			([path, {logged}]) => rollback === undefined && !logged && !steps!.has(path),
		);
		return failed
			.map(([, {name, error}]) => ({step: name, error: decode(error!)}))
			.concat(
				[...delays].flatMap(([path, {name, attempt, error}]) => {
					const isWaiting =
						rollback === undefined
						&& !steps!.has(path)
						&& !failedSteps!.has(path)
						&& attempt === `${this.round}a${this.failedAttempts(path) + 1}`;
					return isWaiting && error !== undefined ? [{step: name, error: decode(error)}] : [];
				}),
			);
	}

	failedAttempts(path: string): number {
		return this.#attempts?.get(path) ?? 0;
	}

	/** The following attempt does its nested Work anew, so the counts of that go. */
	saveAttempt(path: string, attempt: number): Promise<void> {
		const attempts = (this.#attempts ??= new Map<string, number>());
		const nested = [...attempts.keys()].filter(other => other.startsWith(`${path}.`));
		for (const other of nested) {
			attempts.delete(other);
		}

		attempts.set(path, attempt);
		return this.#writer.write(
			{[fields.attempts + path]: String(attempt)},
			nested.map(other => fields.attempts + other),
		);
	}

	async save({name, path, lane, end, undos: finished, endsLane, isLast}: Checkpoint): Promise<void> {
		if (this.#isUnsaved(path)) {
			return;
		}

		let record: StepRecord;
		try {
			// Nobody reads a task's output, so it may well be a socket or a response.
			const isRead = !endsLane || lane.kind === 'main';
			const stored = end.failed
				? {error: encodeFailure(end.error, this.#record.maxBytes)}
				: {output: encode(`output of step ${quote(name)}`, isRead ? end.output : undefined, this.#record.maxBytes)};
			if (isLast) {
				this.#lastOutput = stored.output;
				this.#last = {name, path};
				return;
			}

			record = {
				format: formatVersion,
				order: this.#order++,
				name,
				...stored,
				completed: !end.failed && end.completed,
				undos: this.#undoRecordsOf(finished),
			};
		} catch (error) {
			if (lane.kind === 'main') {
				throw error;
			}

			this.#unsaved ??= (error as Error).message;
			this.#unsavedPrefixes.push(lane.prefix);
			return;
		}

		await this.#saveProgress(fields.step + path, record);
		this.#noteStored(finished);
	}

	async saveFailure({name, path, error, undos, isLogged}: FailedStep): Promise<void> {
		if (this.#isUnsaved(path)) {
			return;
		}

		try {
			const record: StepRecord = {
				format: formatVersion,
				order: this.#order++,
				name,
				error: encodeFailure(error, this.#record.maxBytes),
				completed: false,
				undos: this.#undoRecordsOf(undos),
				logged: isLogged || undefined,
			};
			await this.#saveProgress(fields.failedStep + path, record);
			this.#noteStored(undos);
		} catch (problem) {
			this.#unsaved ??= (problem as Error).message;
		}
	}

	resultFor(output: unknown): ResultRecord {
		return {
			format: formatVersion,
			key: this.#record.key,
			output: this.#lastOutput ?? encode('result', output, this.#record.maxBytes),
			last: this.#last,
		};
	}

	async beginRollback(error: unknown, outstanding: readonly Finished[]): Promise<void> {
		if (this.#rollbackPositions !== undefined || outstanding.length === 0) {
			return;
		}

		const undos: UndoRecord[] = [];
		this.#rollbackPositions = new Map();
		for (const step of outstanding) {
			try {
				const record = this.#undoIndex.toRecord(step, this.#record.maxBytes);
				if (record !== undefined) {
					this.#rollbackPositions.set(step, undos.push(record) - 1);
				}
			} catch {
				// Its output cannot be stored, so only this worker can undo it.
			}
		}

		const record: RollbackRecord = {
			format: formatVersion,
			step: this.failedStep,
			error: encodeFailure(error, this.#record.maxBytes),
			undos,
		};
		await this.#writer.write({[fields.rollback]: JSON.stringify(record)});
		this.#noteStored([...this.#rollbackPositions.keys()]);
	}

	/** An undo outside the rollback is noted too. That shows the job to be still ours, and makes a retry start afresh. */
	async beginUndo(step: Finished): Promise<void> {
		if (!this.#rollbackPositions?.has(step)) {
			await this.#writer.notePartlyUndone();
		}

		if (this.lost) {
			this.warnOfUnstored([step]);
		}
	}

	/** For a job that is lost. To undo these here could take back what the next worker has just done again under the same key. */
	warnOfUnstored(steps: readonly Finished[]): void {
		const {id, event} = this.#record;
		for (const finished of steps.filter(step => !step.undone && !this.#accountedFor?.has(step))) {
			(this.#accountedFor ??= new Set()).add(finished);
			logWarning(
				this.#logger,
				`step ${quote(finished.step.name)} of ${describeJob(event, id)} succeeded on a worker that lost or handed back the job before storing that. If the job ends without running it again, it is not undone. Its \`context.key\` is ${this.key}:${finished.path}`,
			);
		}
	}

	async markUndone(step: Finished): Promise<void> {
		const position = this.#rollbackPositions?.get(step);
		if (position !== undefined) {
			await this.#saveProgress(`${fields.undone}${position}`, {format: formatVersion});
		}
	}

	#noteStored(steps: readonly Finished[]): void {
		for (const step of this.lost ? [] : steps) {
			(this.#accountedFor ??= new Set()).add(step);
		}
	}

	#isUnsaved(path: string): boolean {
		return this.#unsavedPrefixes.some(prefix => path.startsWith(prefix));
	}

	#undoRecordsOf(steps: readonly Finished[]): UndoRecord[] {
		return steps
			.filter(step => !this.#stored?.has(step))
			.flatMap(step => {
				const record = this.#undoIndex.toRecord(step, this.#record.maxBytes);
				(this.#stored ??= new Set()).add(step);
				this.#unsaved ??= record
					? undefined
					: `step ${quote(step.step.name)} has an undo, and is no part of the definition`;
				return record ?? [];
			});
	}

	#saveProgress(field: string, record: object): Promise<void> {
		const cleared = this.#hasDeaths ? [fields.deaths] : undefined;
		this.#hasDeaths = false;
		return this.#writer.write({[field]: JSON.stringify(record)}, cleared);
	}
}

export const jobCancelledError = (): Error =>
	cancelledError('The job was aborted by its caller, or cancelled by its id');
