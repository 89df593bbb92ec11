import {quote} from '../../common/arguments.js';
import {type Logger, logWarning} from '../../common/logger.js';
import type {WorkDefinition} from '../../executor/definition/work.js';
import type {Finished} from '../../executor/running/journal.js';
import {describeJob} from '../describe-job.js';
import {type Checkpoints, undoIdOf, undosOf} from '../format/checkpoints.js';
import {UndoIndex} from '../format/undo-index.js';
import type {Codec} from '../format/codec.js';
import {
	type FailedUndoRecord,
	fields,
	formatFor,
	formatVersion,
	type JobRecord,
	type RollbackRecord,
	type UndoRecord,
	valuesOf,
} from '../format/records.js';
import type {JobWriter} from './job-writer.js';
import type {EncodeOutput, OutputEncoder} from './output-encoder.js';
import {PathIndex} from './path-index.js';
import type {UnstoredUndos} from './unstored-undos.js';

export type UndoJournalSetup = {
	readonly writer: JobWriter;
	readonly record: JobRecord;
	readonly work: WorkDefinition;
	readonly earlier: Checkpoints | undefined;
	readonly outputs: OutputEncoder;
	readonly logger: Logger;
	readonly codec: Codec;
	readonly unstoredUndos?: UnstoredUndos | undefined;
};

/** What the `context.key`s of a job's steps begin with. */
export const keyAfter = ({key}: JobRecord, restarts = 0): string => (restarts === 0 ? key : `${key}.${restarts}`);

/** The part of a job's journal that knows which steps have to be undone, and what came of their undos. */
export class UndoJournal {
	/** Whether an undo has failed on this worker. */
	hasFailedHere = false;
	readonly #setup: UndoJournalSetup;
	readonly #index: UndoIndex;
	readonly #restarts: number;
	/** The steps that a checkpoint lists, with their records. That of a step that holds them does not repeat them. */
	readonly #listed = new Map<Finished, UndoRecord | undefined>();
	/** The steps that the store is known to have, or that were warned of. */
	readonly #accountedFor = new Set<Finished>();
	/** The undos that stand as failed, by their ids. */
	readonly #failed: Map<string, FailedUndoRecord>;
	/** The undos that a retry runs again, with their ids. */
	readonly #repeated = new Map<Finished, string>();
	readonly #recalled = new PathIndex<Finished>();
	/** Where each step stands in the rollback record, once there is one. */
	#rollbackPositions: Map<Finished, number> | undefined;

	constructor(setup: UndoJournalSetup) {
		this.#setup = setup;
		this.#index = new UndoIndex(setup.work, setup.codec);
		this.#restarts = setup.earlier?.restarts ?? 0;
		this.#failed = new Map(setup.earlier?.failedUndos);
	}

	get hasFailed(): boolean {
		return this.#failed.size > 0;
	}

	/** Gives the steps with an undo that earlier workers have finished, in that order. */
	resume(earlier: Checkpoints): readonly Finished[] {
		const recalled = undosOf(earlier).map((record, position) => {
			const step = this.#index.fromRecord(record);
			step.undone = earlier.undone.has(position);
			this.#listed.set(step, record);
			this.#accountedFor.add(step);
			this.#recalled.add(step.path, step);
			return step;
		});

		if (earlier.rollback !== undefined) {
			this.#rollbackPositions = new Map(recalled.map((step, position) => [step, position]));
		}

		return recalled;
	}

	recall(path: string): readonly Finished[] {
		return this.#recalled.within(path);
	}

	/**
	Gives the step of a failed undo, to undo it again, unless this worker cannot.

	@param round Keeps the undo from joining the child runs that it had when it failed.
	*/
	recallFailed(id: string, round: string): Finished | undefined {
		const {record, unstoredUndos} = this.#setup;
		const {undo} = this.#failed.get(id)!;
		const found = undo === undefined ? unstoredUndos?.find(record.key, id) : this.#index.fromRecord(undo);
		if (found === undefined) {
			return undefined;
		}

		const step = {...found, outerAttempts: round + found.outerAttempts, undone: false};
		this.#repeated.set(step, id);
		this.#accountedFor.add(step);
		return step;
	}

	/** What an undo threw, if it stands as failed. */
	failureOf(id: string): FailedUndoRecord | undefined {
		return this.#failed.get(id);
	}

	/** The records of the steps that no checkpoint lists yet, for one that will. */
	list(steps: readonly Finished[], encodeOutput: EncodeOutput): UndoRecord[] {
		return steps
			.filter(step => !this.#listed.has(step))
			.flatMap(step => {
				const record = this.#index.toRecord(step, this.#setup.outputs.choicesAround(step.path), encodeOutput);
				this.#listed.set(step, record);
				return record ?? [];
			});
	}

	noteStored(steps: Iterable<Finished>): void {
		if (!this.#setup.writer.lost) {
			for (const step of steps) {
				this.#accountedFor.add(step);
			}
		}
	}

	/** Why no other worker could undo all of these steps, if none could. */
	findUnsaved(outstanding: readonly Finished[]): string | undefined {
		const unsaved = outstanding.find(step => this.#listed.get(step) === undefined);
		if (unsaved === undefined) {
			return undefined;
		}

		const why = this.#listed.has(unsaved)
			? 'is no part of the definition'
			: 'the step that submitted it did not await it';
		return `step ${quote(unsaved.step.name)} has an undo, and ${why}`;
	}

	async beginRollback(error: unknown, failedStep: string | undefined, outstanding: readonly Finished[]): Promise<void> {
		if (this.#rollbackPositions !== undefined || outstanding.length === 0) {
			return;
		}

		const undos: UndoRecord[] = [];
		this.#rollbackPositions = new Map();
		for (const step of outstanding) {
			const undo = this.#recordOf(step);
			if (undo !== undefined) {
				this.#rollbackPositions.set(step, undos.length);
				undos.push(undo);
			}
		}

		const encoded = this.#setup.codec.encodeFailure(error, this.#setup.record.maxBytes);
		const format = formatFor([encoded, ...valuesOf(undos)]);
		const rollback: RollbackRecord = {format, step: failedStep, error: encoded, undos};
		await this.#setup.writer.write({[fields.rollback]: JSON.stringify(rollback)});
		this.noteStored(this.#rollbackPositions.keys());
	}

	/** An undo outside the rollback is noted too. That shows the job to be still ours, and makes a retry start afresh. */
	async beginUndo(step: Finished): Promise<void> {
		const {writer} = this.#setup;
		if (this.#repeated.has(step)) {
			// The keys of the fresh start are unused so far, so there is only the hold to check.
			await writer.write({});
		} else if (!this.#rollbackPositions?.has(step)) {
			await writer.writeAboutUndo({[fields.partlyUndone]: '1'});
		}

		if (writer.lost) {
			this.warnOfUnstored([step]);
		}
	}

	/** One write says both that an undo has ended and that it failed, so no crash can make it look like a success. */
	async markUndone(step: Finished, failure: {readonly error: unknown} | undefined): Promise<void> {
		const {writer, record, unstoredUndos} = this.#setup;
		const id = this.#repeated.get(step) ?? undoIdOf(this.#restarts, step);
		const position = this.#rollbackPositions?.get(step);
		const isOutsideRollback = position === undefined && !this.#repeated.has(step);
		const written: Record<string, string> = {};
		const removed: string[] = [];
		if (position !== undefined) {
			written[`${fields.undone}${position}`] = JSON.stringify({format: formatVersion});
		}

		if (failure !== undefined) {
			written[fields.failedUndo + id] = JSON.stringify(this.#noteFailure(id, step, failure.error));

			// A retry may have come while a late undo ran, and has then dropped the note of its beginning.
			if (isOutsideRollback) {
				written[fields.partlyUndone] = '1';
			}
		} else if (this.#failed.delete(id)) {
			removed.push(fields.failedUndo + id);
			unstoredUndos?.forget(record.key, id);
		} else if (isOutsideRollback) {
			return;
		}

		// Only an undo that the next worker would not run anew is progress.
		const isProgress = position !== undefined || (!isOutsideRollback && failure === undefined);
		await writer.writeAboutUndo(written, isProgress ? [...removed, fields.deaths] : removed);
	}

	/** For a job that is lost. To undo these here could take back what the next worker has done under the same key. */
	warnOfUnstored(steps: readonly Finished[]): void {
		const {record, logger} = this.#setup;
		for (const finished of steps.filter(step => !step.undone && !this.#accountedFor.has(step))) {
			this.#accountedFor.add(finished);
			logWarning(
				logger,
				`step ${quote(finished.step.name)} of ${describeJob(record.event, record.id)} succeeded on a worker that `
					+ 'lost or handed back the job before storing that. If the job ends without running it again, it is not '
					+ `undone. Its \`context.key\` is ${keyAfter(record, this.#restarts)}:${finished.path}`,
			);
		}
	}

	#noteFailure(id: string, step: Finished, error: unknown): FailedUndoRecord {
		const {record, unstoredUndos} = this.#setup;
		const first = this.#failed.get(id) ?? {
			format: formatVersion,
			order: [...this.#failed.values()].reduce((next, {order}) => Math.max(next, order + 1), 0),
			name: step.step.name,
			path: step.path,
			restarts: this.#restarts,
			late: this.#rollbackPositions === undefined ? undefined : (true as const),
			undo: this.#recordOf(step),
		};
		if (first.undo === undefined && !this.#repeated.has(step)) {
			unstoredUndos?.keep(record.key, id, step);
		}

		const failed = {...first, error: this.#setup.codec.encodeFailure(error, record.maxBytes)};
		this.#failed.set(id, failed);
		this.hasFailedHere = true;
		return failed;
	}

	/** Gives nothing for a step that only this worker can undo. */
	#recordOf(step: Finished): UndoRecord | undefined {
		try {
			const {outputs} = this.#setup;
			return this.#index.toRecord(step, outputs.choicesAround(step.path), outputs.exactly.bind(outputs));
		} catch {
			// Its output cannot travel, but a checkpoint may have a stand-in.
			return this.#listed.get(step);
		}
	}
}
