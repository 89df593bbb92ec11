import {types} from 'node:util';
import {isObject, isPlainObject} from '../../common/arguments.js';
import {classNameOf, type ClassTable, howToAdd, type NamedEntry} from './class-table.js';
import {errorClassNameOf, type ErrorFields, type ErrorTable, isError, isStackOverflow, unreadable} from './errors.js';
import type {InstanceTable} from './instances.js';

/*
Values travel in V8's serialization format. On its own that would silently make class instances plain objects and drop
the fields of errors, so a value is first copied. The copy has stand-ins for both, which tables beside it explain.
*/

const travelsAsItIs = (value: object): boolean =>
	types.isDate(value) || types.isRegExp(value) || types.isArrayBuffer(value) || ArrayBuffer.isView(value);

export const kindOf = (value: unknown): string =>
	isObject(value) ? `an instance of ${classNameOf(value) ?? 'a class'}` : `a ${typeof value}`;

/** Some parsers, such as Fastify's of a query, make objects from a prototype that is empty. */
function inheritsNothing(value: object): boolean {
	let object = value;
	while (!isPlainObject(object)) {
		object = Object.getPrototypeOf(object) as object;
		if (Reflect.ownKeys(object).length > 0) {
			return false;
		}
	}

	return true;
}

/** What becomes of a value that cannot travel. To `convert` it is to take its `toJSON()`, or else to describe it. */
export type Leniency = 'refuse' | 'describe' | 'convert';

const hasToJson = (value: object): value is {toJSON(): unknown} =>
	typeof (value as {toJSON?: unknown}).toJSON === 'function';

export class Packer {
	readonly errors: ErrorTable = [];
	readonly instances: InstanceTable = [];
	/** The entries that a reader has to have. It can do without those that only the fields of errors need. */
	readonly needed = new Set<string>();
	deepest = 0;
	readonly #classes: ClassTable;
	/** The instances whose encoded data is being packed. */
	readonly #encoding = new Set<object>();
	#isInError = false;
	readonly #copies = new Map<unknown, unknown>();
	readonly #path: string[];
	/** Inside an error nothing is refused: a failure has to arrive whatever it holds. */
	#leniency: Leniency;

	constructor(classes: ClassTable, root: string, leniency: Leniency) {
		this.#classes = classes;
		this.#path = [root];
		this.#leniency = leniency;
	}

	pack(value: unknown): unknown {
		if (!isObject(value)) {
			return typeof value === 'function' || typeof value === 'symbol' ? this.#refuse(value) : value;
		}

		if (this.#encoding.has(value)) {
			return this.#refuse(value, 'Its `encode` has to give data that does not lead back to it.');
		}

		if (this.#copies.has(value)) {
			return this.#copies.get(value);
		}

		// A URL in an error stays a description, so that a caller on an earlier release can still read that error.
		const found = this.#classes.find(value);
		if (found !== undefined && !(this.#isInError && this.#classes.isBuiltIn(found))) {
			return this.#packInstance(value, found);
		}

		if (isError(value)) {
			return this.#packError(value);
		}

		if (travelsAsItIs(value) || types.isMap(value) || types.isSet(value) || Array.isArray(value)) {
			this.#classes.reviewBuiltIn(value);
		}

		if (travelsAsItIs(value)) {
			return value;
		}

		if (types.isMap(value)) {
			return this.#packMap(value);
		}

		if (types.isSet(value)) {
			return this.#packSet(value);
		}

		if (Array.isArray(value)) {
			const copy = this.#packFields(value, Object.setPrototypeOf([], null) as object);
			return Object.assign(copy, {length: value.length});
		}

		if (this.#leniency === 'convert' && hasToJson(value)) {
			return this.#convert(value);
		}

		return inheritsNothing(value)
			? this.#packFields(value, Object.create(null) as object)
			: this.#refuse(value, this.#adviceOn(value));
	}

	#adviceOn(instance: object): string {
		if (types.isPromise(instance)) {
			return 'Await it first';
		}

		const name = classNameOf(instance) ?? 'YourClass';
		return this.#classes.named(name) === undefined
			? `Make it plain data, or ${howToAdd(name)}`
			: `The entry of that name in \`classes\` has another class. Is its package loaded twice?`;
	}

	#packInstance(instance: object, {name, entry}: NamedEntry): object {
		this.#encoding.add(instance);
		try {
			const encoded = this.#packAt('.encode()', entry.encode(instance));
			const standIn = this.#remember(instance, Object.create(null) as object);
			this.instances.push([standIn, name, encoded]);
			if (!this.#isInError) {
				this.needed.add(name);
			}

			return standIn;
		} finally {
			this.#encoding.delete(instance);
		}
	}

	#packMap(map: ReadonlyMap<unknown, unknown>): Map<unknown, unknown> {
		const copy = this.#remember(map, new Map<unknown, unknown>());
		for (const [key, item] of map.entries()) {
			copy.set(this.#packAt('.keys()', key), this.#packAt('.values()', item));
		}

		return copy;
	}

	#packSet(set: ReadonlySet<unknown>): Set<unknown> {
		const copy = this.#remember(set, new Set<unknown>());
		for (const item of set.values()) {
			copy.add(this.#packAt('.values()', item));
		}

		return copy;
	}

	/** The copy has no prototype, so a key named `__proto__` is data. It arrives as an ordinary object or array. */
	#packFields(holder: object, copy: object): object {
		this.#remember(holder, copy);
		for (const key of Object.keys(holder)) {
			(copy as Record<string, unknown>)[key] = this.#packField(holder, key);
		}

		return copy;
	}

	#convert(value: {toJSON(): unknown}): unknown {
		// The description also stands where the JSON leads back to the value.
		const description = this.#remember(value, this.#refuse(value));
		let json: unknown;
		try {
			json = value.toJSON();
		} catch {
			return description;
		}

		return this.#remember(value, this.pack(json));
	}

	#packError(error: Error): Error {
		const standIn = this.#remember(error, new Error());
		standIn.stack = '';
		const outerLeniency = this.#leniency;
		const wasInError = this.#isInError;
		this.#isInError = true;
		this.#leniency = outerLeniency === 'refuse' ? 'describe' : outerLeniency;

		const fields: ErrorFields = [];
		for (const key of new Set(['name', 'message', 'stack', ...Object.getOwnPropertyNames(error)])) {
			fields.push([key, this.#packField(error, key), Object.prototype.propertyIsEnumerable.call(error, key)]);
		}

		this.#leniency = outerLeniency;
		this.#isInError = wasInError;
		this.errors.push([standIn, errorClassNameOf(error), fields]);
		return standIn;
	}

	#packField(holder: object, key: string): unknown {
		const isLenient = this.#leniency !== 'refuse';
		try {
			return this.#packAt(`.${key}`, (holder as Record<string, unknown>)[key]);
		} catch (error) {
			// Getters can make up fields without end. To go on after an overflow would be to try them all.
			if (!isLenient || isStackOverflow(error)) {
				throw error;
			}

			return unreadable;
		}
	}

	#packAt(segment: string, value: unknown): unknown {
		this.deepest = Math.max(this.deepest, this.#path.push(segment));
		try {
			return this.pack(value);
		} finally {
			this.#path.pop();
		}
	}

	#remember<Copy>(original: unknown, copy: Copy): Copy {
		this.#copies.set(original, copy);
		return copy;
	}

	#refuse(value: unknown, advice?: string): string {
		if (this.#leniency !== 'refuse') {
			return `[${kindOf(value)}]`;
		}

		throw new TypeError(
			`Expected \`${this.#path.join('')}\` to be data that can travel to another process, got ${kindOf(value)}`
				+ (advice === undefined ? '' : `. ${advice}`),
		);
	}
}
