import {quote} from '../common/arguments.js';
import {abortError} from '../common/cancellation.js';
import type {Execution} from '../executor/execution.js';
import type {Checkpoint, Finished, Journal, StepEnd} from '../executor/journal.js';
import type {WorkDefinition} from '../executor/work.js';
import {checkMatch, type Checkpoints, UndoIndex} from './checkpoints.js';
import {decode, encode, encodeFailure} from './codec.js';
import {fields, formatVersion, type JobRecord, type RollbackRecord, type StepRecord, type UndoRecord} from './records.js';

/** The journal's way to Redis, for as long as this worker holds the job. */
export type Lease = {
	readonly lost: boolean;
	/** Does nothing once the job is lost or over. */
	write(field: string, record: object): Promise<void>;
	readonly report: (error: unknown) => void;
};

/** Checkpoints one job's steps, and replays those of earlier workers. */
export class JobJournal implements Journal {
	readonly key: string;
	/** The step that the job's error came from. */
	failedStep: string | undefined;
	readonly #lease: Lease;
	readonly #maxBytes: number;
	readonly #work: WorkDefinition;
	readonly #undoIndex: UndoIndex;
	#earlier: Checkpoints['steps'] | undefined;
	#order = 0;
	/** Tasks whose output could not be stored. What follows it is not either, and all of it would run again. */
	readonly #unsavedPrefixes: string[] = [];
	/** Where each step stands in the rollback record, once there is one. */
	#rollbackPositions: Map<Finished, number> | undefined;
	#lastOutput: string | undefined;

	constructor(lease: Lease, {key, maxBytes}: JobRecord, work: WorkDefinition) {
		this.key = key;
		this.#lease = lease;
		this.#maxBytes = maxBytes;
		this.#work = work;
		this.#undoIndex = new UndoIndex(work);
	}

	get lost(): boolean {
		return this.#lease.lost;
	}

	/** Takes over from earlier workers. Throws, before anything is run or undone, if the Work has changed too much for that. */
	resume({steps, rollback, undone, isCancelled}: Checkpoints, execution: Execution): void {
		if (rollback === undefined) {
			checkMatch(this.#work, steps);
		}

		const inOrder = [...steps.values()].sort((a, b) => a.order - b.order);
		const finished = (rollback?.undos ?? inOrder.flatMap(({undos}) => undos)).map(record => this.#undoIndex.fromRecord(record));
		this.#earlier = steps;
		this.#order = (inOrder.at(-1)?.order ?? -1) + 1;
		for (const [position, step] of finished.entries()) {
			step.undone = undone.has(position);
			execution.ledger.record(step);
		}

		if (rollback !== undefined) {
			this.failedStep = rollback.step;
			this.#rollbackPositions = new Map(finished.map((step, position) => [step, position]));
			execution.cancel(decode(rollback.error));
		} else if (isCancelled) {
			execution.cancel(cancelledError());
		}
	}

	recall(path: string): StepEnd | undefined {
		const saved = this.#earlier?.get(path);
		if (saved === undefined) {
			return undefined;
		}

		return saved.error === undefined ? {failed: false, output: decode(saved.output!), completed: saved.completed} : {failed: true, error: decode(saved.error)};
	}

	async save({name, path, lane, end, undos: finished, isLast}: Checkpoint): Promise<void> {
		if (this.#unsavedPrefixes.some(prefix => path.startsWith(prefix))) {
			return;
		}

		let record: StepRecord;
		try {
			const stored = end.failed ? {error: encodeFailure(end.error, this.#maxBytes)} : {output: encode(`output of step ${quote(name)}`, end.output, this.#maxBytes)};
			if (isLast) {
				this.#lastOutput = stored.output;
				return;
			}

			const undos = finished.flatMap(step => this.#undoIndex.toRecord(step, this.#maxBytes) ?? []);
			record = {format: formatVersion, order: this.#order++, name, ...stored, completed: !end.failed && end.completed, undos};
		} catch (error) {
			// Nobody reads a task's output, so it may well be a socket or a response.
			if (lane.kind === 'main') {
				throw error;
			}

			this.#unsavedPrefixes.push(lane.prefix);
			return;
		}

		await this.#lease.write(fields.step + path, record);
	}

	encodeResult(output: unknown): string {
		return this.#lastOutput ?? encode('result', output, this.#maxBytes);
	}

	async beginRollback(error: unknown, outstanding: readonly Finished[]): Promise<void> {
		if (this.#rollbackPositions !== undefined || outstanding.length === 0) {
			return;
		}

		const undos: UndoRecord[] = [];
		this.#rollbackPositions = new Map();
		for (const step of outstanding) {
			try {
				const record = this.#undoIndex.toRecord(step, this.#maxBytes);
				if (record !== undefined) {
					this.#rollbackPositions.set(step, undos.push(record) - 1);
				}
			} catch {
				// Its output cannot be stored, so only this worker can undo it.
			}
		}

		await this.#note(fields.rollback, {format: formatVersion, step: this.failedStep, error: encodeFailure(error, this.#maxBytes), undos} satisfies RollbackRecord);
	}

	async markUndone(step: Finished): Promise<void> {
		const position = this.#rollbackPositions?.get(step);
		if (position !== undefined) {
			await this.#note(`${fields.undone}${position}`, {format: formatVersion});
		}
	}

	/** Undoing goes on even if Redis refuses to take note of it. */
	async #note(field: string, record: object): Promise<void> {
		await this.#lease.write(field, record).catch(this.#lease.report);
	}
}

export const cancelledError = (): Error => abortError('The job was aborted by its caller');
