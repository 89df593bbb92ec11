import {types} from 'node:util';
import {describe, isObject} from '../common/arguments.js';

/** Turns whatever can travel in a job into what JSON can hold. A thrown object that is no Error counts as data. */
export function toJsonValue(value: unknown, showsData: boolean, around: readonly unknown[] = []): unknown {
	if (typeof value === 'bigint' || types.isRegExp(value) || value instanceof URL) {
		return String(value);
	}

	if (!isObject(value) || types.isDate(value)) {
		return value;
	}

	if (around.includes(value)) {
		return '[Circular]';
	}

	const inner = (part: unknown): unknown => toJsonValue(part, showsData, [...around, value]);
	const thrown = (part: unknown): unknown =>
		showsData || !isObject(part) || part instanceof Error ? inner(part) : describe(part);
	if (value instanceof Error) {
		// Its other properties often hold the request that failed.
		const {name, message, stack, cause} = value;
		return {name, message, stack, cause: thrown(cause)};
	}

	if (types.isArrayBuffer(value)) {
		return [...new Uint8Array(value)];
	}

	return Symbol.iterator in value
		? Array.from(value as unknown as Iterable<unknown>, inner)
		: Object.fromEntries(
				Object.entries(value).map(([key, part]) => [key, key === 'error' ? thrown(part) : inner(part)]),
			);
}
