import type {TopicListener} from './database.js';

/** Past this many, a listener does better to look at everything. */
const maxDetails = 2000;

export type Notice = [topic: string, details: string[] | undefined];

/** Gathers notices, so that each topic is told once for many. */
export class Notices {
	readonly #details = new Map<string, Set<string> | undefined>();

	get isEmpty(): boolean {
		return this.#details.size === 0;
	}

	add(topic: string, detail: string | undefined): void {
		const details = this.#details.has(topic) ? this.#details.get(topic) : new Set<string>();
		const isKept = details !== undefined && detail !== undefined && details.size < maxDetails;
		this.#details.set(topic, isKept ? details.add(detail) : undefined);
	}

	take(): Notice[] {
		const notices = [...this.#details].map(([topic, details]): Notice => [topic, details && [...details]]);
		this.#details.clear();
		return notices;
	}
}

/** The listeners of this process, by topic. */
export class Topics {
	readonly #listeners = new Map<string, Set<TopicListener>>();
	readonly #untold = new Notices();

	get names(): string[] {
		return [...this.#listeners.keys()];
	}

	listen(topic: string, listener: TopicListener): () => void {
		const listeners = this.#listeners.get(topic) ?? new Set();
		this.#listeners.set(topic, listeners.add(listener));
		return () => {
			if (listeners.delete(listener) && listeners.size === 0) {
				this.#listeners.delete(topic);
			}
		};
	}

	tell(topic: string, details: readonly string[] | undefined): void {
		for (const listener of [...(this.#listeners.get(topic) ?? [])]) {
			listener(details);
		}
	}

	/** Tells the listeners in a microtask, together with the other notices until then. */
	tellSoon(topic: string, detail: string | undefined): void {
		if (!this.#listeners.has(topic)) {
			return;
		}

		if (this.#untold.isEmpty) {
			queueMicrotask(() => {
				for (const notice of this.#untold.take()) {
					this.tell(...notice);
				}
			});
		}

		this.#untold.add(topic, detail);
	}
}
