import {checkItems, type DisposableItem, disposeAll} from './items.js';

/** A set of things that are disposed together, in the order they were added. */
export class CompositeDisposable {
	readonly #items = new Set<DisposableItem>();
	#disposed = false;

	constructor(...items: DisposableItem[]) {
		this.add(...items);
	}

	/**
	Vue leaves an object with a tag unwrapped. Behind its Proxy the private fields would be out of reach.

	@internal
	*/
	get [Symbol.toStringTag](): string {
		return 'CompositeDisposable';
	}

	/** Whether `dispose()` has been called. */
	get disposed(): boolean {
		return this.#disposed;
	}

	/** How many items it holds. */
	get size(): number {
		return this.#items.size;
	}

	/** Adds items. After `dispose()`, it disposes them at once. */
	add(...items: DisposableItem[]): this {
		checkItems(items);
		if (this.#disposed) {
			disposeAll(new Set(items));
			return this;
		}

		for (const item of items) {
			this.#items.add(item);
		}

		return this;
	}

	/** Lets go of items without disposing them, and says whether it held any of them. */
	delete(...items: DisposableItem[]): boolean {
		return items.filter(item => this.#items.delete(item)).length > 0;
	}

	/** Lets go of all items without disposing them. */
	clear(): void {
		this.#items.clear();
	}

	/** Disposes every item, once. What they throw is thrown afterwards, as an `AggregateError` if there are several. */
	dispose(): void {
		const items = [...this.#items];
		this.#disposed = true;
		this.#items.clear();
		disposeAll(items);
	}

	/** The same as `dispose()`, for `using`. */
	[Symbol.dispose](): void {
		this.dispose();
	}
}
