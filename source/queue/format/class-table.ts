import {types} from 'node:util';
import {isObject, quote} from '../../common/arguments.js';
import {type Logger, logWarning} from '../../common/logger.js';
import type {ClassEntry, Classes} from '../../executor/contract/classes.js';

export type NamedEntry = {readonly name: string; readonly entry: ClassEntry};

const builtInEntries: Classes = {
	URL: {class: URL, encode: (url: URL) => url.href, decode: (href: string) => new URL(href)},
};

/** By name, since another realm has classes of its own. */
const builtInName =
	/^(?:Date|RegExp|Map|Set|Array|(?:Shared)?ArrayBuffer|Buffer|DataView|(?:Big)?(?:Int|Uint|Float)\d+(?:Clamped)?Array)$/;

export const classNameOf = (value: object): string | undefined =>
	(value.constructor as {name?: string} | undefined)?.name || undefined;

const prototypeOf = (entry: ClassEntry): object => (entry.class as {prototype: object}).prototype;

function builtInOf(value: object): string {
	if (Array.isArray(value)) {
		return 'Array';
	}

	return types.isDate(value) ? 'Date' : Object.prototype.toString.call(value).slice('[object '.length, -1);
}

export const howToAdd = (name: string): string =>
	`give the executor and the workers the option classes: {${name}: {class: ${name}, encode: instance => data, decode: data => instance}}`;

/** What a reader throws that lacks an entry. */
export class MissingClassError extends TypeError {
	constructor(name: string) {
		super(
			`Expected \`classes\` to have an entry named ${quote(name)}, as stored data holds an instance of that, got none. `
				+ 'Give this executor or worker the entry. The data stays stored.',
		);
	}
}

/** The classes that one executor or worker knows. */
export class ClassTable {
	readonly #byName: ReadonlyMap<string, ClassEntry>;
	readonly #byPrototype: ReadonlyMap<object, NamedEntry>;
	readonly #logger: Logger | undefined;
	readonly #warnedOf = new WeakSet<object>();

	constructor(classes: Classes | undefined, logger: Logger | undefined) {
		this.#byName = new Map(Object.entries({...builtInEntries, ...classes}));
		this.#byPrototype = new Map([...this.#byName].map(([name, entry]) => [prototypeOf(entry), {name, entry}]));
		this.#logger = logger;
	}

	named(name: string): ClassEntry | undefined {
		return this.#byName.get(name);
	}

	isBuiltIn({name, entry}: NamedEntry): boolean {
		return builtInEntries[name] === entry;
	}

	/** The entry of the value's class, or else of the nearest that it extends. */
	find(value: object): NamedEntry | undefined {
		const own: unknown = Object.getPrototypeOf(value);
		for (let prototype = own; isObject(prototype); prototype = Object.getPrototypeOf(prototype)) {
			const found = this.#byPrototype.get(prototype);
			if (found !== undefined) {
				if (prototype !== own) {
					this.#warnOfSubclass(value, found.name);
				}

				return found;
			}
		}

		return undefined;
	}

	/** For a value without an entry that V8 stores as one of its own classes. */
	reviewBuiltIn(value: object): void {
		const name = classNameOf(value);
		if (Object.getPrototypeOf(value) !== null && !builtInName.test(name ?? '')) {
			this.#warnOfSubclass(value, builtInOf(value));
		}
	}

	#warnOfSubclass(value: object, arrivesAs: string): void {
		const prototype = Object.getPrototypeOf(value) as object;
		if (this.#logger !== undefined && !this.#warnedOf.has(prototype)) {
			const name = classNameOf(value) ?? 'Subclass';
			this.#warnedOf.add(prototype);
			logWarning(
				this.#logger,
				`an instance of ${name} arrives in another process as a plain ${arrivesAs}, without what its class adds. `
					+ `To keep that, ${howToAdd(name)}`,
			);
		}
	}
}
