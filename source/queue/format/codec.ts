import {deserialize, serialize} from 'node:v8';
import {wrongAnswer} from '../../common/answers.js';
import {isObject} from '../../common/arguments.js';
import type {Logger} from '../../common/logger.js';
import {readSafely} from '../../common/read-safely.js';
import type {Classes} from '../../executor/contract/classes.js';
import {ClassTable, MissingClassError} from './class-table.js';
import {type ErrorTable, isStackOverflow, nameAndMessageOf, restoreErrors, shortError, unreadable} from './errors.js';
import {type InstanceTable, restoreInstances} from './instances.js';
import {kindOf, type Leniency, Packer} from './packer.js';
import {serializePlain} from './plain-data.js';
import {bringIntoRealm} from './realm.js';
import {classesHead, classesNeededBy, itemsOfList} from './records.js';

/** Data that is nested more deeply than this is read back on trial, as V8 can write more than it can read. */
const surelyReadableDepth = 200;

/** How many further levels that trial leaves room for: a reader has a stack of its own, and may wrap the data. */
const spareDepth = 100;

/** Bun's `node:v8` has a format of its own, and cannot read what the fast path writes. V8's begins with this byte. */
const hasV8Format = serialize(0)[0] === 0xff;

type Serialized = {readonly head: string; readonly bytes: Buffer};

function canBeRead(packed: unknown): boolean {
	let wrapped = packed;
	for (let level = 0; level < spareDepth; level++) {
		wrapped = {wrapped};
	}

	return readSafely(() => Boolean(deserialize(serialize(wrapped))), false);
}

const tooDeep = (name: string): RangeError =>
	new RangeError(`Expected \`${name}\` to be data that another process can read, got data that is nested too deeply`);

const textOf = ({head, bytes}: Serialized): string => head + bytes.toString('base64');

/** Turns values into the text that a store keeps, and back. */
export class Codec {
	readonly #classes: ClassTable;

	/** @param logger Is warned of subclasses that arrive as the classes that they extend. */
	constructor(classes?: Classes, logger?: Logger) {
		this.#classes = new ClassTable(classes, logger);
	}

	/**
	Throws if the value would not arrive as it left.

	@param name What to call the value in an error.
	*/
	encode(name: string, value: unknown, maxBytes: number, leniency: Leniency = 'refuse'): string {
		const serialized = this.#serialize(name, value, leniency);
		const {length} = serialized.bytes;
		if (length > maxBytes) {
			throw new RangeError(`Expected \`${name}\` to take at most the \`maxBytes\` of ${maxBytes}, got ${length} bytes`);
		}

		return textOf(serialized);
	}

	/** Never throws. A failure that is too large or cannot be read keeps its class, its name and the start of its message. */
	encodeFailure(error: unknown, maxBytes: number): string {
		try {
			return this.encode('error', error, maxBytes, 'describe');
		} catch {
			const summary = nameAndMessageOf(error) ?? {
				name: 'Error',
				message: `The Work failed with ${readSafely(() => kindOf(error), 'a value')} that could not travel`,
			};
			return withoutClasses.encode('error', shortError(error, summary), Infinity, 'describe');
		}
	}

	/**
	For an output that `encode` has refused. Each part that cannot travel is stored as its `toJSON()` or as a description,
	and the whole as a description if it is too large or cannot be read. Never throws.
	*/
	encodeStandIn(output: unknown, maxBytes: number): string {
		let description: string;
		try {
			const serialized = this.#serialize('output', output, 'convert');
			if (serialized.bytes.length <= maxBytes) {
				return textOf(serialized);
			}

			description = `[an output of ${serialized.bytes.length} bytes, past the maxBytes of ${maxBytes}]`;
		} catch {
			description = unreadable;
		}

		return this.encode('output', description, Infinity);
	}

	decode(text: string): unknown {
		const missing = this.findMissing([text]);
		if (missing !== undefined) {
			throw missing;
		}

		return this.decodeLeniently(text);
	}

	/** In place of an instance whose class has no entry here, it gives `{class, encoded}`. */
	decodeLeniently(text: string): unknown {
		const items = itemsOfList(text);
		if (items !== undefined) {
			return items.map(item => this.decodeLeniently(item));
		}

		const base64 = text.startsWith(classesHead) ? text.slice(text.indexOf(':') + 1) : text;
		const read = deserialize(Buffer.from(base64, 'base64')) as [unknown, ErrorTable, InstanceTable?];
		if (Object.getPrototypeOf(read) !== Array.prototype) {
			bringIntoRealm(read);
		}

		const [value, errors, instances] = read;
		restoreErrors(errors);
		return instances === undefined ? value : restoreInstances(value, instances, this.#make.bind(this));
	}

	/** Gives an error if any of these encoded values, or any in these stored records, needs an entry that is not here. */
	findMissing(texts: readonly string[]): MissingClassError | undefined {
		const missing = texts.flatMap(classesNeededBy).find(name => this.#classes.named(name) === undefined);
		return missing === undefined ? undefined : new MissingClassError(missing);
	}

	#make(name: string, encoded: unknown): unknown {
		const entry = this.#classes.named(name);
		if (entry === undefined) {
			return {class: name, encoded};
		}

		const instance: unknown = entry.decode(encoded);
		if (!isObject(instance) || instance instanceof Promise) {
			throw wrongAnswer(`classes.${name}.decode()`, 'an instance of its class', instance);
		}

		return instance;
	}

	#serialize(name: string, value: unknown, leniency: Leniency): Serialized {
		const plain = hasV8Format ? serializePlain(value) : undefined;
		if (plain !== undefined) {
			return {head: '', bytes: plain};
		}

		const packer = new Packer(this.#classes, name, leniency);
		let packed: unknown[];
		let bytes: Buffer;
		try {
			packed = [packer.pack(value), packer.errors, ...(packer.instances.length > 0 ? [packer.instances] : [])];
			bytes = serialize(packed);
		} catch (error) {
			throw isStackOverflow(error) && packer.deepest > surelyReadableDepth ? tooDeep(name) : error;
		}

		if (packer.deepest > surelyReadableDepth && !canBeRead(packed)) {
			throw tooDeep(name);
		}

		return {head: packer.instances.length === 0 ? '' : `${classesHead}${[...packer.needed].join(',')}):`, bytes};
	}
}

/** For what holds no instances, and for looking at data whatever it holds. */
export const withoutClasses = new Codec();
