/** The clocks of one place. */
export class TimeZone {
	readonly #given: string;
	readonly #format: Intl.DateTimeFormat;

	/** Throws a `RangeError` for a name that is no zone's. */
	constructor(name: string) {
		this.#given = name;
		this.#format = new Intl.DateTimeFormat('en-US', {timeZone: name, timeZoneName: 'longOffset'});
	}

	/**
	The zone that its name stands for, if that is an abbreviation such as `BST`. Many places share each of those, and
	one such as `EST` also leaves out the summer.
	*/
	get abbreviates(): string | undefined {
		const {timeZone} = this.#format.resolvedOptions();
		return /^[a-z]{2,3}t$/i.test(this.#given) && timeZone.includes('/') ? timeZone : undefined;
	}

	/** By how many milliseconds the clocks are ahead of UTC at this time. */
	offsetAt(time: number): number {
		const [, sign, hours = 0, minutes = 0] = /GMT([+-])(\d+):(\d+)/.exec(this.#format.format(time)) ?? [];
		return (sign === '-' ? -60_000 : 60_000) * (Number(hours) * 60 + Number(minutes));
	}

	/** When the clocks change between two times that have different offsets. */
	changeBetween(start: number, end: number): number {
		const offset = this.offsetAt(start);
		let before = start;
		let after = end;
		while (after - before > 1) {
			const middle = Math.floor((before + after) / 2);
			if (this.offsetAt(middle) === offset) {
				before = middle;
			} else {
				after = middle;
			}
		}

		return after;
	}
}
