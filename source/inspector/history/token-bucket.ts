/** Lets a burst through whole, and after that only so many a second. It needs no timer. */
export class TokenBucket {
	readonly #burst: number;
	readonly #perSecond: number;
	#left: number;
	#countedAt = performance.now();

	constructor(burst: number, perSecond: number) {
		this.#burst = burst;
		this.#perSecond = perSecond;
		this.#left = burst;
	}

	get isOpen(): boolean {
		const now = performance.now();
		this.#left = Math.min(this.#burst, this.#left + ((now - this.#countedAt) * this.#perSecond) / 1000);
		this.#countedAt = now;
		return this.#left >= 1;
	}

	/** It may go into debt, as what has been let through is not cut short. */
	spend(): void {
		this.#left = Math.max(-this.#burst, this.#left - 1);
	}
}
