import {check, hasMethods, rule} from '../common/arguments.js';
import {combine} from '../common/promises.js';

/** Anything that can be disposed: a function, or an object with `dispose` or `Symbol.dispose`. */
export type DisposableItem = (() => unknown) | {dispose(): unknown} | {[Symbol.dispose](): unknown};

/** Whether a value can be disposed, and so be added to a `CompositeDisposable` or a `MappedDisposable`. */
export function isDisposable(value: unknown): value is DisposableItem {
	return typeof value === 'function' || hasMethods(value, 'dispose') || hasMethods(value, Symbol.dispose);
}

const anItem = rule('a function, or an object with `dispose` or `Symbol.dispose`', isDisposable);

/** @internal */
export function checkItems(items: readonly unknown[]): void {
	for (const [index, item] of items.entries()) {
		check(`items[${index}]`, item, anItem);
	}
}

/**
Disposes every item, and only then throws what any of them threw.

@internal
*/
export function disposeAll(items: Iterable<DisposableItem>): void {
	const errors: unknown[] = [];
	for (const item of items) {
		try {
			if (hasMethods(item, 'dispose')) {
				(item as {dispose(): unknown}).dispose();
			} else if (hasMethods(item, Symbol.dispose)) {
				(item as Disposable)[Symbol.dispose]();
			} else {
				(item as () => unknown)();
			}
		} catch (error) {
			errors.push(error);
		}
	}

	if (errors.length > 0) {
		throw combine(errors, 'disposals');
	}
}
