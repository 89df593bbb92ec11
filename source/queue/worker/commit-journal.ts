import {quote} from '../../common/arguments.js';
import {captureContext} from '../../common/async-context.js';
import {logWarning} from '../../common/logger.js';
import {noop} from '../../common/promises.js';
import {type Attempt, isInUndo} from '../../executor/running/attempt.js';
import type {Finished} from '../../executor/running/journal.js';
import {describeJob} from '../describe-job.js';
import {type CommitRecord, fields, formatVersion} from '../format/records.js';
import {UndoIndex} from '../format/undo-index.js';
import type {JobFields} from '../store/jobs.js';
import {PathIndex} from './path-index.js';
import type {UndoJournalSetup} from './undo-journal.js';

/**
Runs a step inside a transaction, and commits that with the fields that `fieldsFor` gives for what the step returned.
It rejects only if nothing was committed, or if the job is lost.
*/
export type Transact = (fieldsFor: (returned: unknown) => JobFields) => Promise<unknown>;

/**
The part of a job's journal that knows which steps have committed their writes. A commit has a record of its own, as
nested Work and the last step have no checkpoint. The record stands until its step is undone.
*/
export class CommitJournal {
	readonly #setup: UndoJournalSetup;
	readonly #index: UndoIndex;
	/** What the names of its fields begin with. A job that starts afresh commits anew. */
	readonly #prefix: string;
	/** By path. */
	readonly #records = new Map<string, CommitRecord>();
	readonly #paths = new PathIndex<string>();
	#order = 0;
	/** By path, the steps with an undo that an earlier worker has committed and not checkpointed. */
	readonly #recalled = new Map<string, Finished>();
	/** By path, the latest attempt that has not ended. One that was given up on may still be committing. */
	readonly #running = new Map<string, Promise<void>>();

	constructor(setup: UndoJournalSetup) {
		const start = `${setup.earlier?.restarts ?? 0}:`;
		this.#setup = setup;
		this.#index = new UndoIndex(setup.work, setup.codec);
		this.#prefix = fields.committed + start;
		for (const [name, record] of setup.earlier?.commits ?? []) {
			if (name.startsWith(start)) {
				this.#keep(name.slice(start.length), record);
			}
		}
	}

	has(path: string): boolean {
		return this.#records.has(path);
	}

	/** Gives the committed steps that would have to be undone and are not among these, in the order of their commits. */
	resume(checkpointed: readonly Finished[]): Finished[] {
		const known = new Set(checkpointed.map(({path}) => path));
		for (const [path, {undo}] of [...this.#records].sort(([, a], [, b]) => a.order - b.order)) {
			if (undo !== undefined && !known.has(path)) {
				this.#recalled.set(path, this.#index.fromRecord(undo));
			}
		}

		return [...this.#recalled.values()];
	}

	/** Gives what the step returns: from its record if it has committed before, and otherwise from its transaction. */
	async runOnce(attempt: Attempt, input: unknown, transact: Transact): Promise<unknown> {
		const {path, step} = attempt;

		// What a step's undo submits does not count. After a crash, that undo may be finished before the step commits anew.
		const isSubmittedBy = (outer: string): boolean =>
			path.startsWith(`${outer}.`) && !isInUndo(path.slice(outer.length));
		if ([...this.#running.keys()].some(isSubmittedBy)) {
			throw new TypeError(
				`Expected no transactional step in Work that another one submits, as the two would not commit together, got step ${quote(step.name)}`,
			);
		}

		const returned = this.#runAfter(this.#running.get(path), attempt, input, transact);
		const ended = returned.then(noop, noop);
		this.#running.set(path, ended);
		try {
			return await returned;
		} finally {
			if (this.#running.get(path) === ended) {
				this.#running.delete(path);
			}
		}
	}

	/** After a crash from now on, nobody can tell whether the step's writes still stand. */
	async beginUndo({path}: Finished): Promise<void> {
		const record = this.#records.get(path);
		if (record !== undefined) {
			await this.#rewrite(path, {...record, undoing: true});
		}
	}

	/** A step that was undone commits anew if it runs again, and so do the steps that it and its undo have submitted. */
	async markUndone({path}: Finished, hasFailed: boolean): Promise<void> {
		const record = this.#records.get(path);
		this.#recalled.delete(path);
		if (hasFailed) {
			return record && this.#rewrite(path, {...record, undo: undefined, undoing: undefined});
		}

		const removed = [...(record === undefined ? [] : [this.#forget(path)]), ...this.takeWithin(path)];
		if (removed.length > 0) {
			await this.#setup.writer.writeAboutUndo({}, removed);
		}
	}

	/** For a job that has failed, and would run all its steps again at a retry or under its id. */
	warnOfStanding(): void {
		const {logger, record} = this.#setup;
		const standing = [...this.#records].filter(([path]) => !isInUndo(path)).map(([, {name}]) => quote(name));
		if (standing.length > 0) {
			logWarning(
				logger,
				`${describeJob(record.event, record.id)} has ended without undoing what step ${[...new Set(standing)].join(', ')} `
					+ 'committed. If it is submitted again or starts afresh, those writes are made again. Give the step an `undo`.',
			);
		}
	}

	/** Forgets the commits within a step or a part that no undo depends on, and gives their fields. */
	takeWithin(place: string): string[] {
		return this.#paths
			.within(place)
			.filter(path => this.#records.get(path)!.undo === undefined)
			.map(path => this.#forget(path));
	}

	#keep(path: string, record: CommitRecord): void {
		this.#records.set(path, record);
		this.#paths.add(path, path);
		this.#order = Math.max(this.#order, record.order + 1);
	}

	#forget(path: string): string {
		this.#records.delete(path);
		this.#paths.delete(path, path);
		return this.#prefix + path;
	}

	async #runAfter(
		earlier: Promise<void> | undefined,
		attempt: Attempt,
		input: unknown,
		transact: Transact,
	): Promise<unknown> {
		const {path, owner, step, lane} = attempt;
		await earlier;
		if (this.#records.get(path)?.undoing && this.#recalled.has(path)) {
			await lane.execution.ledger.undoLate(this.#recalled.get(path)!);
		}

		if (owner.aborted) {
			throw owner.reason;
		}

		const record = this.#records.get(path);
		return record?.name === step.name ? this.#replay(attempt, record) : this.#commit(attempt, input, transact);
	}

	#replay(attempt: Attempt, {output, completed}: CommitRecord): unknown {
		const returned = this.#setup.codec.decode(output);
		if (completed) {
			attempt.completion = {result: returned};
		}

		// The attempt enters the step in the ledger anew.
		const recalled = this.#recalled.get(attempt.path);
		if (recalled !== undefined) {
			recalled.undone = true;
		}

		return returned;
	}

	async #commit(attempt: Attempt, input: unknown, transact: Transact): Promise<unknown> {
		const {path, owner, step, lane} = attempt;
		let record: CommitRecord;
		let finished: Finished | undefined;
		const result = await transact(returned => {
			const completed = attempt.completion !== undefined;
			const encodeOutput = this.#setup.outputs.forCheckpoint(path, completed);
			finished = step.undo && attempt.asFinished(attempt.outputFor(input, returned), captureContext());
			record = {
				format: formatVersion,
				order: this.#order++,
				name: step.name,
				output: encodeOutput(step.name, attempt.outputFor(undefined, returned)),
				completed,
				undo: finished && this.#index.toRecord(finished, this.#setup.outputs.choicesAround(path), encodeOutput),
			};
			return {[this.#prefix + path]: JSON.stringify(record)};
		});

		this.#keep(path, record!);

		// It was given up on during its commit. A following attempt must not find the record of writes that are to go.
		if (owner.aborted && finished !== undefined) {
			if (!this.#setup.writer.lost) {
				await lane.execution.ledger.undoLate(finished);
			}

			throw owner.reason;
		}

		return result;
	}

	#rewrite(path: string, record: CommitRecord): Promise<void> {
		this.#keep(path, record);
		return this.#setup.writer.writeAboutUndo({[this.#prefix + path]: JSON.stringify(record)});
	}
}
