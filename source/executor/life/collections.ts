import {type Collecting, collectingKey, dueTimeOf} from '../contract/collecting.js';
import {StartLine} from '../contract/start-line.js';
import {orderKeyOf, runKey, type SubmitOptions} from '../contract/work-executor.js';

/** A submission that has not started, as its collection sees it. */
export type Collector = {
	/** Takes the state of the latest event of a burst. */
	restate(state: SubmitOptions['state']): void;
	/** @param startLine Has to be open before it starts. */
	moveTo(due: number, startLine: StartLine | undefined): void;
};

/** The events that one submission has collected. They are written into its input, which its bus has too. */
export class Collection {
	readonly #collector: Collector;
	readonly #input: object;
	readonly #firstAt = Date.now();
	readonly #onClose: () => void;
	#count = 1;
	#isOpen = true;

	constructor(collector: Collector, input: object, onClose: () => void) {
		this.#collector = collector;
		this.#input = input;
		this.#onClose = onClose;
	}

	add(input: object, {state, [runKey]: run, [collectingKey]: collecting}: SubmitOptions): void {
		if (collecting!.kind === 'batch') {
			(this.#input as unknown[]).push(...(input as unknown[]));
		} else {
			Object.assign(this.#input, input);
			this.#collector.restate(state);
		}

		if (run !== undefined) {
			run.wasCollected = true;
		}

		this.#count++;
		this.schedule(collecting!, run?.startLine);
	}

	schedule(collecting: Collecting, startLine?: StartLine): void {
		const isFull = this.#count >= collecting.size;
		if (isFull) {
			this.close();
		}

		this.#collector.moveTo(isFull ? 0 : dueTimeOf(collecting, this.#firstAt, Date.now()), startLine);
	}

	close(): void {
		if (this.#isOpen) {
			this.#isOpen = false;
			this.#onClose();
		}
	}
}

/** The collections of one `Executor` that still take events. */
export class Collections {
	/** Buses that share an executor may give their subscribers the same names, but each has a `Collecting` of its own. */
	readonly #open = new WeakMap<Collecting, Map<string, Collection>>();

	find(options: SubmitOptions): Collection | undefined {
		return this.#open.get(options[collectingKey]!)?.get(orderKeyOf(options));
	}

	open(collector: Collector, input: object, options: SubmitOptions): Collection {
		const collecting = options[collectingKey]!;
		const key = orderKeyOf(options);
		const byKey = this.#open.get(collecting) ?? new Map<string, Collection>();
		const collection = new Collection(collector, input, () => byKey.delete(key));
		this.#open.set(collecting, byKey.set(key, collection));
		collection.schedule(collecting);
		return collection;
	}
}
