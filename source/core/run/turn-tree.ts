import {noop, resolved} from '../../common/promises.js';
import type {Run} from './run.js';

/**
Turns form a tree: what a turn starts, by `next()` or by failing, is its child. A turn is closed when it has ended and
its children are closed. Then the `next()` promise that stands for it settles, and after the first turn the run is over.
*/
export abstract class TurnTree {
	readonly run: Run;
	readonly parent: TurnTree | undefined;
	/** One for itself until it ends, and one for each child that is not closed. */
	protected open = 1;
	/** What this turn's `next()` returned, unless all had gone well by then. */
	protected downstream: Promise<void> | undefined = undefined;
	/** Settles the parent's `downstream`. */
	private resolve: ((value: Promise<void> | undefined) => void) | undefined = undefined;

	constructor(run: Run, parent: TurnTree | undefined) {
		this.run = run;
		this.parent = parent;
		if (parent !== undefined) {
			parent.open++;
		}
	}

	/** The promise for this turn's `next()`, which has started `child`. */
	promiseFor(child: TurnTree | undefined): Promise<void> {
		this.downstream =
			child === undefined || child.open === 0 || this.run.isOver
				? this.run.verdict()
				: new Promise(resolve => {
						child.resolve = resolve;
					});

		return this.downstream;
	}

	protected settlePromise(): void {
		const resolve = this.resolve;
		if (resolve !== undefined) {
			this.resolve = undefined;
			const verdict = this.run.status === undefined ? resolved : this.run.verdict();
			if (verdict === resolved) {
				resolve(undefined);
			} else {
				this.parent!.downstream!.catch(noop);
				resolve(verdict);
			}
		}
	}

	/** Keeps it open until a `release()`, also if it was closed already. */
	protected retain(): void {
		for (let turn = this as TurnTree | undefined; turn !== undefined; turn = turn.parent) {
			turn.open++;

			// Its parent counts it already, unless it was closed.
			if (turn.open > 1) {
				return;
			}
		}
	}

	protected release(): void {
		for (let turn = this as TurnTree; --turn.open === 0; turn = turn.parent) {
			if (turn.resolve !== undefined) {
				turn.settlePromise();
			}

			if (turn.parent === undefined) {
				this.run.finish();
				return;
			}
		}
	}
}

export function isWithin(turn: TurnTree | undefined, other: TurnTree): boolean {
	while (turn !== undefined && turn !== other) {
		turn = turn.parent;
	}

	return turn !== undefined;
}
