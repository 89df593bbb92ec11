import {quote} from '../../common/arguments.js';
import {noContext} from '../../common/async-context.js';
import {listSteps} from '../../executor/check-work.js';
import {Cursor, rejoin} from '../../executor/cursor.js';
import {tasksOf} from '../../executor/graph.js';
import type {Finished} from '../../executor/journal.js';
import type {Work, WorkDefinition} from '../../executor/work.js';
import {decode, encode} from './codec.js';
import {type FailureRecord, fields, parseRecord, type RollbackRecord, type StepRecord, type UndoRecord} from './records.js';

/** What earlier workers left of a job. */
export type Checkpoints = {
	/** By path. */
	readonly steps: Map<string, StepRecord>;
	readonly rollback: RollbackRecord | undefined;
	/** Positions in `rollback.undos`. */
	readonly undone: ReadonlySet<number>;
	/** By path, how many attempts have failed of a step that was to be tried again. */
	readonly attempts: Map<string, number>;
	/** There if the last worker died between storing the failure and handing in the job. */
	readonly failure: FailureRecord | undefined;
	readonly isCancelled: boolean;
	/** How many workers it has lost since it last made progress. */
	readonly deaths: number;
	/** How often it was retried after failing, and how often of those from the start. */
	readonly retries: number;
	readonly restarts: number;
};

export function readCheckpoints(hash: Readonly<Record<string, string>>): Checkpoints {
	const under = (prefix: string): Array<[string, string]> => Object.entries(hash).filter(([field]) => field.startsWith(prefix)).map(([field, text]) => [field.slice(prefix.length), text]);
	const [rollback, failure] = [hash[fields.rollback], hash[fields.failure]];

	return {
		steps: new Map(under(fields.step).map(([path, text]) => [path, parseRecord<StepRecord>(text)])),
		rollback: rollback === undefined ? undefined : parseRecord<RollbackRecord>(rollback),
		undone: new Set(under(fields.undone).map(([index]) => Number(index))),
		attempts: new Map(under(fields.attempts).map(([path, count]) => [path, Number(count)])),
		failure: failure === undefined ? undefined : parseRecord<FailureRecord>(failure),
		isCancelled: fields.cancelled in hash,
		deaths: Number(hash[fields.deaths] ?? 0),
		retries: Number(hash[fields.retries] ?? 0),
		restarts: Number(hash[fields.restarts] ?? 0),
	};
}

const mismatch = (detail: string): Error => new Error(`This worker's Work no longer matches the job's checkpoint: ${detail}. Nothing was run or undone.`);

/** Walks the Work along its checkpoints without running anything, and throws unless they all belong to it. */
function checkMatch(work: WorkDefinition, steps: ReadonlyMap<string, StepRecord>): void {
	const unmatched = new Map(steps);
	const lanes: Array<[WorkDefinition, string]> = [[work, '']];

	for (const [definition, prefix] of lanes) {
		const cursor = new Cursor(definition);
		for (let step = cursor.take(); step !== undefined; step = cursor.take()) {
			const saved = step.func === rejoin ? undefined : steps.get(`${prefix}${cursor.position}`);
			if (saved === undefined && step.func !== rejoin) {
				break;
			}

			if (saved !== undefined && saved.name !== step.name) {
				throw mismatch(`step ${quote(saved.name)} had finished where the Work now has ${quote(step.name)}`);
			}

			unmatched.delete(`${prefix}${cursor.position}`);
			if (saved?.error === undefined) {
				lanes.push(...tasksOf(step).map((task): [WorkDefinition, string] => [task, cursor.takeTaskPrefix(prefix)]));
				cursor.follow(step, saved?.completed ?? false);
			} else if (step.error === undefined) {
				throw mismatch(`step ${quote(step.name)} had gone on to error Work that it no longer has`);
			} else {
				cursor.recover(step);
			}
		}
	}

	for (const {name} of unmatched.values()) {
		throw mismatch(`step ${quote(name)} had finished, and the Work no longer has it there`);
	}
}

/** The finished steps that have an undo, in the order that they finished. */
export function undosOf({steps, rollback}: Checkpoints): readonly UndoRecord[] {
	return rollback?.undos ?? [...steps.values()].sort((a, b) => a.order - b.order).flatMap(({undos}) => undos);
}

/** Throws if the Work has changed too much to take over from earlier workers. */
export function checkResumable(work: WorkDefinition, checkpoints: Checkpoints): void {
	if (checkpoints.rollback === undefined) {
		checkMatch(work, checkpoints.steps);
	}

	const index = new UndoIndex(work);
	for (const record of undosOf(checkpoints)) {
		index.stepOf(record);
	}
}

/** Turns finished steps into records and back. Functions cannot be stored, so a step is found again by its name. */
export class UndoIndex {
	readonly #work: WorkDefinition;
	#byName: Map<string, Work[]> | undefined;

	constructor(work: WorkDefinition) {
		this.#work = work;
	}

	/** Gives nothing for Work that a step made up and submitted, as no other process could find it. */
	toRecord({step, path, attempt, outerAttempts, previous, output}: Finished, maxBytes: number): UndoRecord | undefined {
		const {name} = step;
		const nth = this.#named(name).indexOf(step);
		return nth === -1 ? undefined : {name, nth, path, attempt, outerAttempts: outerAttempts || undefined, previous: encode('previous', previous, Infinity, true), output: encode(`output of step ${quote(name)}`, output, maxBytes)};
	}

	stepOf({name, nth}: UndoRecord): Work {
		const step = this.#named(name)[nth];
		if (step === undefined) {
			throw mismatch(`step ${quote(name)} had finished with an undo that the Work no longer has`);
		}

		return step;
	}

	fromRecord(record: UndoRecord): Finished {
		const {path, attempt, outerAttempts = '', previous, output} = record;
		return {step: this.stepOf(record), path, attempt, outerAttempts, previous: decode(previous), output: decode(output), asyncContext: noContext, undone: false};
	}

	#named(name: string): Work[] {
		if (this.#byName === undefined) {
			this.#byName = new Map();
			for (const step of listSteps(this.#work).filter(({undo}) => undo !== undefined)) {
				this.#byName.set(step.name, [...this.#byName.get(step.name) ?? [], step]);
			}
		}

		return this.#byName.get(name) ?? [];
	}
}
