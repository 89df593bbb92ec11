import {types} from 'node:util';
import {deserialize, serialize} from 'node:v8';
import {isObject, isPlainObject} from '../../common/arguments.js';
import {readSafely} from '../../common/read-safely.js';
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

const classNameOf = (error: unknown): string | undefined =>
	Object.keys(errorClasses).find(name => error instanceof errorClasses[name]!);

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

/** What becomes of a value that cannot travel. To `convert` it is to take its `toJSON()`, or else to describe it. */
type Leniency = 'refuse' | 'describe' | 'convert';

const hasToJson = (value: object): value is {toJSON(): unknown} =>
	typeof (value as {toJSON?: unknown}).toJSON === 'function';

class Packer {
	readonly errors: ErrorTable = [];
	readonly #copies = new Map<unknown, unknown>();
	readonly #path: string[];
	/** Inside an error nothing is refused: a failure has to arrive whatever it holds. */
	#leniency: Leniency;

	constructor(root: string, leniency: Leniency) {
		this.#path = [root];
		this.#leniency = leniency;
	}

	pack(value: unknown): unknown {
		if (!isObject(value)) {
			return typeof value === 'function' || typeof value === 'symbol' ? this.#refuse(value) : value;
		}

		if (this.#copies.has(value)) {
			return this.#copies.get(value);
		}

		if (travelsAsItIs(value)) {
			return value;
		}

		if (isError(value)) {
			return this.#packError(value);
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

		return isPlainObject(value) ? this.#packFields(value, Object.create(null) as object) : this.#refuse(value);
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
		this.#leniency = outerLeniency === 'refuse' ? 'describe' : outerLeniency;

		const fields: ErrorFields = [];
		for (const key of new Set(['name', 'message', 'stack', ...Object.getOwnPropertyNames(error)])) {
			fields.push([key, this.#packField(error, key), Object.prototype.propertyIsEnumerable.call(error, key)]);
		}

		this.#leniency = outerLeniency;
		this.errors.push([standIn, classNameOf(error), fields]);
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
		if (this.#leniency !== 'refuse') {
			return `[${kindOf(value)}]`;
		}

		throw new TypeError(
			`Expected \`${this.#path.join('')}\` to be data that can travel to another process, got ${kindOf(value)}`,
		);
	}
}

function serializeCopy(name: string, value: unknown, leniency: Leniency): Buffer {
	const packer = new Packer(name, leniency);
	return serialize([packer.pack(value), packer.errors]);
}

/**
Turns a value into text, or throws if it would not arrive as it left.

@param name What to call the value in an error.
*/
export function encode(name: string, value: unknown, maxBytes: number, leniency: Leniency = 'refuse'): string {
	const bytes = serializePlain(value) ?? serializeCopy(name, value, leniency);
	if (bytes.length > maxBytes) {
		throw new RangeError(
			`Expected \`${name}\` to take at most the \`maxBytes\` of ${maxBytes}, got ${bytes.length} bytes`,
		);
	}

	return bytes.toString('base64');
}

const nameOf = (error: Error): string => readSafely(() => `${error.name}`, unreadable);

/**
The name and the start of the message of an error. Never throws: what cannot be read, such as a revoked Proxy, is no
error.
*/
export function nameAndMessageOf(error: unknown): {name: string; message: string} | undefined {
	const read = (): {name: string; message: string} | undefined =>
		isError(error) ? {name: nameOf(error).slice(0, 1000), message: `${error.message}`.slice(0, 1000)} : undefined;
	return readSafely(read, undefined);
}

const describeThrown = (value: unknown): string => readSafely(() => kindOf(value), 'a value');

/** Never throws. A failure that is too large or cannot be read keeps its class, its name and the start of its message. */
export function encodeFailure(error: unknown, maxBytes: number): string {
	try {
		return encode('error', error, maxBytes, 'describe');
	} catch {
		const {name, message} = nameAndMessageOf(error) ?? {
			name: 'Error',
			message: `The Work failed with ${describeThrown(error)} that could not travel`,
		};
		const {prototype} = errorClasses[readSafely(() => classNameOf(error), undefined) ?? ''] ?? Error;
		const short = Object.setPrototypeOf(new Error(message), prototype) as Error;
		return encode('error', Object.assign(short, name === short.name ? {} : {name}), Infinity, 'describe');
	}
}

/**
For an output that `encode` has refused. Each part that cannot travel is stored as its `toJSON()` or as a description,
and the whole as a description if it is too large or cannot be read. Never throws.
*/
export function encodeStandIn(output: unknown, maxBytes: number): string {
	let description: string;
	try {
		const bytes = serializePlain(output) ?? serializeCopy('output', output, 'convert');
		if (bytes.length <= maxBytes) {
			return bytes.toString('base64');
		}

		description = `[an output of ${bytes.length} bytes, past the maxBytes of ${maxBytes}]`;
	} catch {
		description = unreadable;
	}

	return encode('output', description, Infinity);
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
