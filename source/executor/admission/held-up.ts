/** What `drain()` or `onIdle()` waits on: it resolves when every `hold` has had its `release`. */
export type BusyCount = {
	hold(): void;
	release(): void;
};

/**
Those who wait in one line, as `drain()` and `onIdle()` see them. They are waited for while the line can move, and not
while it stands behind something that is delayed or asleep. The line counts for them, so that a change costs the same
however long it is.
*/
export class HeldUp {
	/** How many are in the line for each count. */
	#members: Map<BusyCount, number> | undefined;
	#isResting = false;

	add(count: BusyCount): void {
		const members = (this.#members ??= new Map<BusyCount, number>());
		const before = members.get(count) ?? 0;
		members.set(count, before + 1);
		if (before === 0 && !this.#isResting) {
			count.hold();
		}
	}

	delete(count: BusyCount): void {
		const members = this.#members!;
		const left = members.get(count)! - 1;
		if (left > 0) {
			members.set(count, left);
			return;
		}

		members.delete(count);
		if (!this.#isResting) {
			count.release();
		}
	}

	setResting(isResting: boolean): void {
		if (isResting === this.#isResting) {
			return;
		}

		this.#isResting = isResting;
		for (const count of this.#members?.keys() ?? []) {
			if (isResting) {
				count.release();
			} else {
				count.hold();
			}
		}
	}
}
