import {quote} from '../common/arguments.js';
import {noContext} from '../common/async-context.js';
import {listSteps} from '../executor/check-work.js';
import {Cursor, rejoin} from '../executor/cursor.js';
import {tasksOf} from '../executor/graph.js';
import type {Finished} from '../executor/journal.js';
import type {Work, WorkDefinition} from '../executor/work.js';
import {decode, encode} from './codec.js';
import {fields, parseRecord, type RollbackRecord, type StepRecord, type UndoRecord} from './records.js';

/** What earlier workers left of a job. */
export type Checkpoints = {
	/** By path. */
	readonly steps: Map<string, StepRecord>;
	readonly rollback: RollbackRecord | undefined;
	/** Positions in `rollback.undos`. */
	readonly undone: ReadonlySet<number>;
	readonly isCancelled: boolean;
};

export function readCheckpoints(hash: Record<string, string>): Checkpoints {
	const under = (prefix: string): Array<[string, string]> => Object.entries(hash).filter(([field]) => field.startsWith(prefix)).map(([field, text]) => [field.slice(prefix.length), text]);
	const rollback = hash[fields.rollback];

	return {
		steps: new Map(under(fields.step).map(([path, text]) => [path, parseRecord<StepRecord>(text)])),
		rollback: rollback === undefined ? undefined : parseRecord<RollbackRecord>(rollback),
		undone: new Set(under(fields.undone).map(([index]) => Number(index))),
		isCancelled: fields.cancelled in hash,
	};
}

const mismatch = (detail: string): Error => new Error(`This worker's Work no longer matches the job's checkpoint: ${detail}. Nothing was run or undone.`);

/** Walks the Work along its checkpoints without running anything, and throws unless they all belong to it. */
export function checkMatch(work: WorkDefinition, steps: ReadonlyMap<string, StepRecord>): void {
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

/** Turns finished steps into records and back. Functions cannot be stored, so a step is found again by its name. */
export class UndoIndex {
	readonly #work: WorkDefinition;
	#byName: Map<string, Work[]> | undefined;

	constructor(work: WorkDefinition) {
		this.#work = work;
	}

	/** Gives nothing for Work that a step made up and submitted, as no other process could find it. */
	toRecord({step, path, attempt, previous, output}: Finished, maxBytes: number): UndoRecord | undefined {
		const {name} = step;
		const nth = this.#named(name).indexOf(step);
		return nth === -1 ? undefined : {name, nth, path, attempt, previous: encode('previous', previous, Infinity, true), output: encode(`output of step ${quote(name)}`, output, maxBytes)};
	}

	fromRecord({name, nth, path, attempt, previous, output}: UndoRecord): Finished {
		const step = this.#named(name)[nth];
		if (step === undefined) {
			throw mismatch(`step ${quote(name)} had finished with an undo that the Work no longer has`);
		}

		return {step, path, attempt, previous: decode(previous), output: decode(output), asyncContext: noContext, undone: false};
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
