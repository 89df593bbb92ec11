import {check, hasMethods, rule} from '../common/arguments.js';
import {CompositeDisposable} from './composite-disposable.js';
import {checkItems, type DisposableItem, disposeAll} from './items.js';

const anIterable = rule('an iterable of [key, item] pairs', value => hasMethods(value, Symbol.iterator));
const aPair = rule('a [key, item] pair', value => Array.isArray(value));

/** A map from any key to a `CompositeDisposable`, for disposing what belongs to one owner at a time. */
export class MappedDisposable<Key = unknown> {
	readonly #composites = new Map<Key, CompositeDisposable>();
	#disposed = false;

	constructor(entries: Iterable<readonly [Key, DisposableItem]> = []) {
		check('entries', entries, anIterable);
		for (const entry of entries) {
			check('entries[]', entry, aPair);
			const [key, item] = entry;
			if (this.has(key)) {
				this.add(key, item);
			} else {
				this.set(key, item);
			}
		}
	}

	/**
	Vue leaves an object with a tag unwrapped. Behind its Proxy the private fields would be out of reach.

	@internal
	*/
	get [Symbol.toStringTag](): string {
		return 'MappedDisposable';
	}

	/** Whether `dispose()` has been called without keys. */
	get disposed(): boolean {
		return this.#disposed;
	}

	/** How many keys it holds. */
	get size(): number {
		return this.#composites.size;
	}

	/** Adds items under a key. Once the whole map is disposed, it disposes them at once. */
	add(key: Key, ...items: DisposableItem[]): this {
		checkItems(items);
		const composite = this.#composites.get(key);
		if (composite === undefined || composite.disposed) {
			return this.set(key, new CompositeDisposable(...items));
		}

		composite.add(...items);
		return this;
	}

	/** Makes `item` all that the key holds. What it held before is not disposed. */
	set(key: Key, item: DisposableItem): this {
		const composite = item instanceof CompositeDisposable ? item : new CompositeDisposable(item);
		if (this.#disposed) {
			composite.dispose();
		} else {
			this.#composites.set(key, composite);
		}

		return this;
	}

	/** The key's composite. */
	get(key: Key): CompositeDisposable | undefined {
		return this.#composites.get(key);
	}

	/** Whether it holds the key. */
	has(key: Key): boolean {
		return this.#composites.has(key);
	}

	/** Lets go of some of a key's items, or with none given of the key, without disposing. A key left empty goes too. */
	delete(key: Key, ...items: DisposableItem[]): boolean {
		const composite = this.#composites.get(key);
		if (items.length === 0 || composite === undefined) {
			return this.#composites.delete(key);
		}

		const deleted = composite.delete(...items);
		if (composite.size === 0) {
			this.#composites.delete(key);
		}

		return deleted;
	}

	/** Lets go of all keys without disposing. */
	clear(): void {
		this.#composites.clear();
	}

	/** Disposes and removes the given keys, or with none given the whole map. */
	dispose(...keys: Key[]): void {
		this.#disposed ||= keys.length === 0;
		const composites = (keys.length === 0 ? [...this.#composites.keys()] : keys).flatMap(key => {
			const composite = this.#composites.get(key);
			this.#composites.delete(key);
			return composite ?? [];
		});

		disposeAll(composites);
	}

	/** Disposes the whole map, for `using`. */
	[Symbol.dispose](): void {
		this.dispose();
	}
}
