import {itemsOf, takesOver} from './graph.js';
import type {Work, WorkDefinition} from './work.js';

/**
The `func` of a placeholder that is never called: it marks where error Work's output goes on to the failed step's
`tasks` and `next`.
*/
export const rejoin = (): undefined => undefined;

type Place = {
	readonly items: readonly WorkDefinition[];
	readonly index: number;
	readonly outer: Place | undefined;
};

/** Walks one sequence, step by step, without recursion and without touching the definition. */
export class Cursor {
	/** Counts the steps taken, from 0. */
	position = -1;
	private tasksStarted = 0;
	private items: readonly WorkDefinition[];
	private index = 0;
	private outer: Place | undefined = undefined;

	constructor(work: WorkDefinition) {
		this.items = itemsOf(work) ?? [work];
	}

	get isAtEnd(): boolean {
		return this.index >= this.items.length && this.outer === undefined;
	}

	take(): Work | undefined {
		while (!this.isAtEnd) {
			if (this.index >= this.items.length) {
				({items: this.items, index: this.index, outer: this.outer} = this.outer!);
				continue;
			}

			const item = this.items[this.index++]!;
			const {func} = item as Work;
			if (typeof func === 'function') {
				if (func !== rejoin) {
					this.position++;
					this.tasksStarted = 0;
				}

				return item as Work;
			}

			this.insert(item);
		}

		return undefined;
	}

	/**
	What the paths of the following task's steps begin with. Error Work starts its own tasks and the failed step's from
	one position.
	*/
	takeTaskPrefix(lanePrefix: string): string {
		return `${lanePrefix}${this.position}.t${this.tasksStarted++}.`;
	}

	/** Moves on from a step that finished. `completed` means that it ended the sequence. */
	follow(step: Work, completed: boolean): void {
		if (completed) {
			this.dropRest();
		} else if (step.next !== undefined) {
			this.insert(step.next);
		}
	}

	/** Moves on from a step that failed to its error Work. */
	recover({name, next, tasks, error}: Work): void {
		if (takesOver(error!)) {
			this.dropRest();
		} else if (next !== undefined || tasks !== undefined) {
			this.insert({name, func: rejoin, next, tasks});
		}

		this.insert(error!);
	}

	private insert(work: WorkDefinition): void {
		if (this.index < this.items.length) {
			this.outer = {items: this.items, index: this.index, outer: this.outer};
		}

		this.items = itemsOf(work) ?? [work];
		this.index = 0;
	}

	private dropRest(): void {
		this.index = this.items.length;
		this.outer = undefined;
	}
}
