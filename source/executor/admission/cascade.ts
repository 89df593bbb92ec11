/** Calls that cause more of their kind, in a line that can be longer than the stack is deep. */
export class Cascade {
	#isUnderWay = false;
	/** Most calls cause no other, and need no list. */
	#following: Array<() => void> | undefined;

	/** Calls it now, or if another is under way as soon as that has returned. */
	run(call: () => void): void {
		if (this.#isUnderWay) {
			(this.#following ??= []).push(call);
			return;
		}

		this.#isUnderWay = true;
		try {
			call();
			for (let index = 0; index < (this.#following?.length ?? 0); index++) {
				this.#following![index]!();
			}
		} finally {
			this.#isUnderWay = false;
			this.#following = undefined;
		}
	}
}
