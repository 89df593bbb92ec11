import {resolved} from '../../common/promises.js';
import type {Finished} from './journal.js';

/** How the steps of one submission are undone. */
export type Undoer = {
	/** Never rejects. */
	undo(finished: Finished): Promise<void>;
	/** Takes an undo that nobody waits for. */
	track(pending: Promise<void>): void;
};

/**
The finished steps of a submission, or of a part that can fail by itself: nested Work, or an attempt that started some.
A step is in its own ledger and in all those around it, and is undone by whichever is rolled back first.
*/
export class Ledger {
	readonly #undoer: Undoer;
	readonly #outer: Ledger | undefined;
	readonly #root: Ledger;
	readonly #entries: Finished[] = [];
	#rolledBack = false;
	/** On the root: the undos under way. They run one at a time. */
	#undoing: Promise<void> = resolved;

	constructor(undoer: Undoer, outer?: Ledger) {
		this.#undoer = undoer;
		this.#outer = outer;
		this.#root = outer ? outer.#root : this;
	}

	get outstanding(): Finished[] {
		return this.#entries.filter(finished => !finished.undone);
	}

	inner(): Ledger {
		return new Ledger(this.#undoer, this);
	}

	record(finished: Finished): void {
		this.#entries.push(finished);
		this.#outer?.record(finished);
		if (this.#rolledBack) {
			this.#undoer.track(this.rollBack());
		}
	}

	/** Takes in steps that the outer ledgers have already, as an earlier process finished them. */
	adopt(steps: readonly Finished[]): void {
		for (const finished of steps) {
			this.#entries.push(finished);
		}
	}

	/** Undoes a step that succeeded after it was given up on, whatever becomes of the submission. */
	undoLate(finished: Finished): Promise<void> {
		return this.#enqueue(() => this.#undoer.undo(finished));
	}

	/** Undoes what has finished, latest first, and from now on whatever else does. */
	rollBack(before?: Promise<void>): Promise<void> {
		this.#rolledBack = true;
		return this.#enqueue(async () => {
			await before;
			for (let finished = this.#entries.pop(); finished !== undefined; finished = this.#entries.pop()) {
				await this.#undoer.undo(finished);
			}
		});
	}

	#enqueue(action: () => Promise<void>): Promise<void> {
		this.#root.#undoing = this.#root.#undoing.then(action);
		return this.#root.#undoing;
	}
}
