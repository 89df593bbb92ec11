import {isObject} from '../common/arguments.js';

/** A type without its methods, at any depth. */
export type DataOnly<Value> = Value extends Date | RegExp | ArrayBufferLike | ArrayBufferView | Error | URL
	? Value
	: Value extends ReadonlyMap<infer Key, infer Item>
		? Map<DataOnly<Key>, DataOnly<Item>>
		: Value extends ReadonlySet<infer Item>
			? Set<DataOnly<Item>>
			: Value extends (...parameters: never[]) => unknown
				? undefined
				: Value extends readonly unknown[]
					? {[Index in keyof Value]: DataOnly<Value[Index]>}
					: Value extends object
						? {
								[Key in keyof Value as Value[Key] extends (...parameters: never[]) => unknown ? never : Key]: DataOnly<
									Value[Key]
								>;
							}
						: Value;

/** Copies what keeps its data where properties do not show it. */
function copyOpaque(value: object): object | undefined {
	if (value instanceof Uint8Array) {
		// Unlike a structured clone, this keeps a Buffer a Buffer.
		return Uint8Array.prototype.slice.call(value);
	}

	if (value instanceof URL) {
		return new URL(value.href);
	}

	return value instanceof Date || value instanceof RegExp || value instanceof ArrayBuffer || ArrayBuffer.isView(value)
		? structuredClone(value)
		: undefined;
}

function emptyLike(value: object): object {
	if (value instanceof Map) {
		return new Map();
	}

	if (value instanceof Set) {
		return new Set();
	}

	if (value instanceof Error) {
		return Object.defineProperties(new Error(value.message), {
			name: {value: value.name, writable: true, configurable: true},
			stack: {value: value.stack, writable: true, configurable: true},
		});
	}

	return Array.isArray(value) ? Array.from({length: value.length}) : {};
}

/**
Copies data at any depth, cycles included. Methods and getters are left out, and class instances become plain objects.
It takes one value, so it is a step as it stands.
*/
export function deepCopy<Value>(value: Value): DataOnly<Value> {
	const copies = new Map<object, object>();
	const unfilled: object[] = [];

	const copyOf = (original: unknown): unknown => {
		if (!isObject(original)) {
			return typeof original === 'function' ? undefined : original;
		}

		if (!copies.has(original)) {
			const opaque = copyOpaque(original);
			copies.set(original, opaque ?? emptyLike(original));
			if (opaque === undefined) {
				unfilled.push(original);
			}
		}

		return copies.get(original);
	};

	const result = copyOf(value);
	for (const original of unfilled) {
		const copy = copies.get(original)!;
		if (original instanceof Map) {
			for (const [key, item] of original) {
				(copy as Map<unknown, unknown>).set(copyOf(key), copyOf(item));
			}
		} else if (original instanceof Set) {
			for (const item of original) {
				(copy as Set<unknown>).add(copyOf(item));
			}
		}

		for (const key of Reflect.ownKeys(original)) {
			const property = Object.getOwnPropertyDescriptor(original, key)!;
			const {enumerable} = property;

			// Defined and not assigned, so that a key named `__proto__` stays data.
			if (
				(enumerable || (key === 'cause' && original instanceof Error))
				&& 'value' in property
				&& typeof property.value !== 'function'
			) {
				Object.defineProperty(copy, key, {
					value: copyOf(property.value),
					enumerable,
					writable: true,
					configurable: true,
				});
			}
		}
	}

	return result as DataOnly<Value>;
}
