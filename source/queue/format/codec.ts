import {types} from 'node:util';
import {deserialize, serialize} from 'node:v8';
import {isObject, isPlainObject} from '../../common/arguments.js';
import {NextCalledTwiceError} from '../../errors/next-called-twice-error.js';
import {NoRetryError} from '../../errors/no-retry-error.js';
import {QueueFullError} from '../../errors/queue-full-error.js';
import {TimeoutError} from '../../errors/timeout-error.js';
import {ValidationError} from '../../errors/validation-error.js';
import {serializePlain} from './plain-data.js';
import {bringIntoRealm} from './realm.js';

/*
Values travel in V8's serialization format. On its own that would silently make class instances plain objects and drop
the fields of errors, so a value is first copied: that refuses the former, and lists the fields of the latter beside it.
*/

type ErrorFields = Array<[key: string, value: unknown, enumerable: boolean]>;
type ErrorTable = Array<[standIn: Error, className: string | undefined, fields: ErrorFields]>;

/** The classes that errors come back as. Any other is an `Error` with its own `name`. */
const errorClasses: Record<string, {new (...parameters: never[]): Error; prototype: Error}> = {
	AggregateError,
	EvalError,
	RangeError,
	ReferenceError,
	SyntaxError,
	TypeError,
	URIError,
	NextCalledTwiceError,
	NoRetryError,
	QueueFullError,
	TimeoutError,
	ValidationError,
};

const isError = (value: unknown): value is Error => value instanceof Error || types.isNativeError(value);

const unreadable = '[unreadable]';

const isStackOverflow = (error: unknown): boolean =>
	types.isNativeError(error) && error.message === 'Maximum call stack size exceeded';

const travelsAsItIs = (value: object): boolean =>
	types.isDate(value) || types.isRegExp(value) || types.isArrayBuffer(value) || ArrayBuffer.isView(value);

function kindOf(value: unknown): string {
	return isObject(value)
		? `an instance of ${(value.constructor as {name?: string} | undefined)?.name || 'a class'}`
		: `a ${typeof value}`;
}

class Packer {
	readonly errors: ErrorTable = [];
	readonly #copies = new Map<unknown, unknown>();
	readonly #path: string[];
	/** Inside an error, what cannot travel becomes a description of itself: a failure has to arrive whatever it holds. */
	#isLenient: boolean;

	constructor(root: string, isLenient: boolean) {
		this.#path = [root];
		this.#isLenient = isLenient;
	}

	pack(value: unknown): unknown {
		if (!isObject(value)) {
			return typeof value === 'function' || typeof value === 'symbol' ? this.#refuse(value) : value;
		}

		if (this.#copies.has(value) || travelsAsItIs(value)) {
			return this.#copies.get(value) ?? value;
		}

		if (isError(value)) {
			return this.#packError(value);
		}

		if (types.isMap(value) || types.isSet(value)) {
			const copy = this.#remember(value, types.isMap(value) ? new Map() : new Set());
			for (const [key, item] of value.entries()) {
				void (copy instanceof Map
					? copy.set(this.#packAt('.keys()', key), this.#packAt('.values()', item))
					: copy.add(this.#packAt('.values()', item)));
			}

			return copy;
		}

		if (!Array.isArray(value) && !isPlainObject(value)) {
			return this.#refuse(value);
		}

		// Without a prototype a key named `__proto__` is data. It arrives as an ordinary object or array all the same.
		const copy = this.#remember(
			value,
			(Array.isArray(value) ? Object.setPrototypeOf([], null) : Object.create(null)) as Record<string, unknown>,
		);
		for (const key of Object.keys(value)) {
			copy[key] = this.#packField(value, key);
		}

		return Array.isArray(value) ? Object.assign(copy, {length: value.length}) : copy;
	}

	#packError(error: Error): Error {
		const standIn = this.#remember(error, new Error());
		standIn.stack = '';
		const wasLenient = this.#isLenient;
		this.#isLenient = true;

		const fields: ErrorFields = [];
		for (const key of new Set(['name', 'message', 'stack', ...Object.getOwnPropertyNames(error)])) {
			fields.push([key, this.#packField(error, key), Object.prototype.propertyIsEnumerable.call(error, key)]);
		}

		this.#isLenient = wasLenient;
		this.errors.push([standIn, Object.keys(errorClasses).find(name => error instanceof errorClasses[name]!), fields]);
		return standIn;
	}

	#packField(holder: object, key: string): unknown {
		const isLenient = this.#isLenient;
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
		this.#path.push(segment);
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

	#refuse(value: unknown): string {
		if (this.#isLenient) {
			return `[${kindOf(value)}]`;
		}

		throw new TypeError(
			`Expected \`${this.#path.join('')}\` to be data that can travel to another process, got ${kindOf(value)}`,
		);
	}
}

function serializeCopy(name: string, value: unknown, isLenient: boolean): Buffer {
	const packer = new Packer(name, isLenient);
	return serialize([packer.pack(value), packer.errors]);
}

/**
Turns a value into text, or throws if it would not arrive as it left.

@param name What to call the value in an error.
*/
export function encode(name: string, value: unknown, maxBytes: number, isLenient = false): string {
	const bytes = serializePlain(value) ?? serializeCopy(name, value, isLenient);
	if (bytes.length > maxBytes) {
		throw new RangeError(
			`Expected \`${name}\` to take at most the \`maxBytes\` of ${maxBytes}, got ${bytes.length} bytes`,
		);
	}

	return bytes.toString('base64');
}

function nameOf(error: Error): string {
	try {
		return `${error.name}`;
	} catch {
		return unreadable;
	}
}

/** The name and the start of the message of an error. Never throws: what cannot be read, such as a revoked Proxy, is no error. */
export function nameAndMessageOf(error: unknown): {name: string; message: string} | undefined {
	try {
		return isError(error)
			? {name: nameOf(error).slice(0, 1000), message: `${error.message}`.slice(0, 1000)}
			: undefined;
	} catch {
		return undefined;
	}
}

function describeThrown(value: unknown): string {
	try {
		return kindOf(value);
	} catch {
		return 'a value';
	}
}

/** Never throws. A failure that is too large or cannot be read travels as its name and the start of its message. */
export function encodeFailure(error: unknown, maxBytes: number): string {
	try {
		return encode('error', error, maxBytes, true);
	} catch {
		const {name, message} = nameAndMessageOf(error) ?? {
			name: 'Error',
			message: `The Work failed with ${describeThrown(error)} that could not travel`,
		};
		return encode('error', Object.assign(new Error(message), name === 'Error' ? {} : {name}), Infinity, true);
	}
}

export function decode(text: string): unknown {
	const read = deserialize(Buffer.from(text, 'base64')) as [unknown, ErrorTable];
	if (Object.getPrototypeOf(read) !== Array.prototype) {
		bringIntoRealm(read);
	}

	const [value, errors] = read;
	for (const [standIn, className, fields] of errors) {
		if (className !== undefined && Object.hasOwn(errorClasses, className)) {
			Object.setPrototypeOf(standIn, errorClasses[className]!.prototype);
		}

		for (const [key, field, enumerable] of fields) {
			Object.defineProperty(standIn, key, {value: field, enumerable, writable: true, configurable: true});
		}
	}

	return value;
}
