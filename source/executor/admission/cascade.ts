/** Calls that cause more of their kind, in a line that can be longer than the stack is deep. */
export class Cascade {
	readonly #due: Array<() => void> = [];

	/** Calls it now, or if another is under way as soon as that has returned. */
	run(call: () => void): void {
		if (this.#due.push(call) > 1) {
			return;
		}

		try {
			for (const due of this.#due) {
				due();
			}
		} finally {
			this.#due.length = 0;
		}
	}
}
