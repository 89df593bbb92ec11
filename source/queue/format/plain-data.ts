/*
A fast path of `encode` (benchmark: one-step Work). Setting up V8's serializer costs more than the rest of a small job,
so plain objects, arrays and primitives are written here, straight from the value and in the same format: version 15,
which every later V8 reads.
*/

const tags = {
	undefined: 0x5f,
	null: 0x30,
	true: 0x54,
	false: 0x46,
	int: 0x49,
	double: 0x4e,
	latin1: 0x22,
	utf16: 0x63,
	object: 0x6f,
	objectEnd: 0x7b,
	array: 0x41,
	arrayEnd: 0x24,
	reference: 0x5e,
};

/** The version and the start of `[value, errors]`; then no errors, and the end. */
const head = [0xff, 15, tags.array, 2];
const tail = [tags.array, 0, tags.arrayEnd, 0, 0, tags.arrayEnd, 0, 2];

const maxDepth = 100;
const beyondLatin1 = /[\u0100-\uFFFF]/;

class Writer {
	#bytes = Buffer.allocUnsafe(128);
	#length = 0;
	/** Objects are numbered as they are met. The list around the value is 0. */
	readonly #ids = new Map<object, number>();

	get written(): Buffer {
		return this.#bytes.subarray(0, this.#length);
	}

	raw(bytes: readonly number[]): void {
		this.#reserve(bytes.length);
		for (const byte of bytes) {
			this.#bytes[this.#length++] = byte;
		}
	}

	/** Gives false at the first part that is not plain. */
	value(value: unknown, depth: number): boolean {
		if (typeof value === 'string') {
			this.#string(value);
		} else if (typeof value === 'number') {
			this.#number(value);
		} else if (value === undefined || value === null || typeof value === 'boolean') {
			this.#tag(tags[`${value}`]);
		} else if (typeof value === 'object' && this.#ids.has(value)) {
			this.#tag(tags.reference, this.#ids.get(value));
		} else if (typeof value === 'object' && depth < maxDepth) {
			this.#ids.set(value, this.#ids.size + 1);
			return Array.isArray(value)
				? this.#array(value, depth + 1)
				: this.#object(value as Record<string, unknown>, depth + 1);
		} else {
			return false;
		}

		return true;
	}

	#string(text: string): void {
		const isWide = beyondLatin1.test(text);
		const size = text.length * (isWide ? 2 : 1);
		this.#tag(isWide ? tags.utf16 : tags.latin1, size);
		this.#reserve(size);
		this.#length += this.#bytes.write(text, this.#length, size, isWide ? 'utf16le' : 'latin1');
	}

	#number(number: number): void {
		if (Object.is(number, number | 0)) {
			this.#tag(tags.int, ((number << 1) ^ (number >> 31)) >>> 0);
		} else {
			this.#tag(tags.double);
			this.#reserve(8);
			this.#length = this.#bytes.writeDoubleLE(number, this.#length);
		}
	}

	#array(items: readonly unknown[], depth: number): boolean {
		if (Object.getPrototypeOf(items) !== Array.prototype) {
			return false;
		}

		// With no hole and no further key, the last key is the last index.
		const {length} = items;
		const keys = Object.keys(items);
		if (keys.length !== length || (length > 0 && keys[length - 1] !== String(length - 1))) {
			return false;
		}

		this.#tag(tags.array, length);
		for (let index = 0; index < length; index++) {
			if (!this.value(items[index], depth)) {
				return false;
			}
		}

		this.#tag(tags.arrayEnd, 0);
		this.#count(length);
		return true;
	}

	#object(object: Record<string, unknown>, depth: number): boolean {
		if (Object.getPrototypeOf(object) !== Object.prototype) {
			return false;
		}

		const keys = Object.keys(object);
		this.#tag(tags.object);
		for (const key of keys) {
			this.#string(key);
			if (!this.value(object[key], depth)) {
				return false;
			}
		}

		this.#tag(tags.objectEnd, keys.length);
		return true;
	}

	#tag(tag: number, count?: number): void {
		this.#reserve(1);
		this.#bytes[this.#length++] = tag;
		if (count !== undefined) {
			this.#count(count);
		}
	}

	/** Seven bits to a byte, the lowest first. */
	#count(count: number): void {
		this.#reserve(5);
		for (; count > 0x7f; count >>>= 7) {
			this.#bytes[this.#length++] = (count & 0x7f) | 0x80;
		}

		this.#bytes[this.#length++] = count;
	}

	#reserve(size: number): void {
		if (this.#length + size > this.#bytes.length) {
			const larger = Buffer.allocUnsafe(this.#length * 2 + size);
			this.#bytes.copy(larger, 0, 0, this.#length);
			this.#bytes = larger;
		}
	}
}

/** What `v8.serialize([value, []])` stands for, or nothing if the value is not plain data. */
export function serializePlain(value: unknown): Buffer | undefined {
	const writer = new Writer();
	writer.raw(head);
	try {
		if (!writer.value(value, 0)) {
			return undefined;
		}
	} catch {
		// What cannot be read is not plain either. The caller decides whether to refuse it or describe it.
		return undefined;
	}

	writer.raw(tail);
	return writer.written;
}
