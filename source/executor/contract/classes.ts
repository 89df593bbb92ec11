import {aFunction, anObject, argumentError, check, isObject, isPlainObject, rule} from '../../common/arguments.js';
import type {Untyped} from '../../common/untyped.js';

/** How the instances of one class travel to another process. */
export type ClassEntry<Instance = Untyped, Encoded = Untyped> = {
	/** The class, or a function such as `dayjs` that shares its `prototype`. */
	readonly class: (abstract new (...parameters: never[]) => Instance) | ((...parameters: never[]) => Instance);
	/** Gives data that can travel. That may hold instances of other classes that have entries. */
	readonly encode: (instance: Instance) => Encoded;
	/** Makes an instance from what `encode` gave. */
	readonly decode: (encoded: Encoded) => Instance;
};

/** The classes whose instances travel. Each key is stored with the data, so it has to stay the same. */
export type Classes = Readonly<Record<string, ClassEntry>>;

const aClass = rule('a class', value => typeof value === 'function' && isObject(value.prototype));

/** @internal */
export function checkClasses(classes: unknown): void {
	if (classes === undefined) {
		return;
	}

	check('classes', classes, rule('a plain object with an entry for each class', isPlainObject));
	for (const [name, entry] of Object.entries(classes as Classes)) {
		if (!/^[\w$.-]+$/.test(name)) {
			throw argumentError('classes', 'named with letters, digits, "_", "$", "." and "-" only', name);
		}

		check(`classes.${name}`, entry, rule('an object with `class`, `encode` and `decode`', anObject.test));
		check(`classes.${name}.class`, entry.class, aClass);
		check(`classes.${name}.encode`, entry.encode, aFunction);
		check(`classes.${name}.decode`, entry.decode, aFunction);
	}
}
