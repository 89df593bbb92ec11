import {quote} from '../common/arguments.js';
import {resolved} from '../common/promises.js';
import type {StepContext} from './context.js';

/** A step that finished and has an `undo`. */
export type Finished = {
	readonly context: StepContext;
	readonly output: unknown;
	undone: boolean;
};

async function undo(finished: Finished): Promise<void> {
	const {context, output} = finished;
	const {submission} = context.lane.execution;
	if (submission.journal !== undefined && !finished.undone) {
		await submission.journal.beginUndo(finished);
	}

	if (finished.undone || submission.journal?.lost) {
		return;
	}

	finished.undone = true;
	try {
		await context.step.undo!(output, context.forUndo());
	} catch (error) {
		submission.log(`the undo of step ${quote(context.name)} failed`, error);
	}

	await submission.journal?.markUndone(finished);
}

/**
The finished steps of a submission, or of a part that can fail by itself: nested Work, or an attempt that started some.
A step is in its own ledger and in all those around it, and is undone by whichever is rolled back first.
*/
export class Ledger {
	readonly #outer: Ledger | undefined;
	readonly #root: Ledger;
	readonly #entries: Finished[] = [];
	#rolledBack = false;
	/** On the root: the undos under way. They run one at a time. */
	#undoing: Promise<void> = resolved;

	constructor(outer?: Ledger) {
		this.#outer = outer;
		this.#root = outer ? outer.#root : this;
	}

	get outstanding(): Finished[] {
		return this.#entries.filter(finished => !finished.undone);
	}

	record(finished: Finished): void {
		this.#entries.push(finished);
		this.#outer?.record(finished);
		if (this.#rolledBack) {
			finished.context.lane.execution.submission.track(this.rollBack());
		}
	}

	/** Undoes a step that succeeded after it was given up on, whatever becomes of the submission. */
	undoLate(finished: Finished): Promise<void> {
		return this.#enqueue(() => undo(finished));
	}

	/** Undoes what has finished, latest first, and from now on whatever else does. */
	rollBack(before?: Promise<void>): Promise<void> {
		this.#rolledBack = true;
		return this.#enqueue(async () => {
			await before;
			for (let finished = this.#entries.pop(); finished !== undefined; finished = this.#entries.pop()) {
				await undo(finished);
			}
		});
	}

	#enqueue(action: () => Promise<void>): Promise<void> {
		this.#root.#undoing = this.#root.#undoing.then(action);
		return this.#root.#undoing;
	}
}
