import {createHash, type Hash} from 'node:crypto';
import {types} from 'node:util';
import {isObject, isPlainObject} from '../../common/arguments.js';
import {emitterOf} from '../../executor/running/attempt.js';
import {digestOf} from '../format/records.js';

function partsOf(value: object): unknown[] {
	if (types.isDate(value)) {
		return [value.getTime()];
	}

	if (types.isRegExp(value)) {
		return [String(value)];
	}

	if (types.isNativeError(value)) {
		return [value.name, value.message];
	}

	if (Array.isArray(value) || types.isMap(value) || types.isSet(value)) {
		return [...(value as Iterable<unknown>)];
	}

	if (!isPlainObject(value)) {
		return [];
	}

	const keys = Object.keys(value).sort();
	return keys.flatMap(key => [key, (value as Record<string, unknown>)[key]]);
}

/**
Unlike an encoding, this is the same for equal values, whatever the order of their keys and whether or not they come
from a checkpoint.
*/
function feed(hash: Hash, value: unknown, seen: Map<object, number>): void {
	if (!isObject(value)) {
		hash.update(JSON.stringify([typeof value, typeof value === 'function' ? '' : String(value)]));
	} else if (seen.has(value)) {
		hash.update(`#${seen.get(value)}`);
	} else if (ArrayBuffer.isView(value) || types.isArrayBuffer(value)) {
		const bytes = ArrayBuffer.isView(value)
			? new Uint8Array(value.buffer, value.byteOffset, value.byteLength)
			: new Uint8Array(value);
		hash.update(`<${value.byteLength}>`).update(bytes);
	} else {
		seen.set(value, seen.size);
		hash.update('(');
		for (const part of partsOf(value)) {
			feed(hash, part, seen);
		}

		hash.update(')');
	}
}

/** Values that cannot be read are all alike, which leaves the order to tell them apart. */
function fingerprintOf(value: unknown): string {
	const hash = createHash('sha256');
	try {
		feed(hash, value, new Map());
	} catch {
		return 'unreadable';
	}

	return hash.digest('base64url');
}

/**
Names the children of one job's steps by what they are, since the order of concurrent emits differs from one worker to
the next.
*/
export class ChildKeys {
	readonly #counts = new Map<string, number>();

	/** @param numbered The key that the attempt gave the child. */
	keyFor(numbered: string, event: unknown, data: unknown, options: unknown): string {
		const id = isObject(options) ? options.id : undefined;
		const stem = emitterOf(numbered) + digestOf(fingerprintOf([event, id, id === undefined ? data : undefined]));
		const nth = this.#counts.get(stem) ?? 0;
		this.#counts.set(stem, nth + 1);
		return `${stem}.${nth}`;
	}
}
