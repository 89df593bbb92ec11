import type {QueueLink} from './queue-link.js';

/** How long after it became known a worker takes it that the others are known too. They may be starting or reconnecting beside it. */
const settlingTime = 2000;

const lineOf = (event: string): string => `\n${JSON.stringify(event)}\n`;

/** Tells the other workers of a queue which events this one has Work for, and asks after theirs. Each method sends one command. */
export class Presence {
	readonly #link: QueueLink;
	readonly #workerId: string;
	readonly #lifetime: number;
	#knownSince = Infinity;

	/** @param lifetime For how many milliseconds an announcement holds. */
	constructor(link: QueueLink, workerId: string, lifetime: number) {
		this.#link = link;
		this.#workerId = workerId;
		this.#lifetime = lifetime;
	}

	/** How often to announce. */
	get interval(): number {
		return Math.min(this.#lifetime / 4, settlingTime / 2);
	}

	async announce(events: readonly string[]): Promise<void> {
		const wasKnown = await this.#link.script<number>(
			'announce',
			[],
			this.#workerId,
			this.#lifetime,
			events.map(lineOf).join(''),
		);
		if (wasKnown === 0 || this.#knownSince === Infinity) {
			this.#knownSince = performance.now();
		}
	}

	async isOffered(event: string): Promise<boolean> {
		return (
			(await this.#link.script('isOffered', [], this.#workerId, lineOf(event))) === 1
			|| performance.now() - this.#knownSince < settlingTime
		);
	}

	retire(): Promise<void> {
		return this.#link.script('retire', [], this.#workerId);
	}
}
