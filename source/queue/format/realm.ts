import {types} from 'node:util';
import {isObject} from '../../common/arguments.js';

function partsOf(object: object): unknown[] {
	if (types.isMap(object) || types.isSet(object)) {
		return [...object.entries()].flat();
	}

	return ArrayBuffer.isView(object) ? [] : Object.values(object);
}

/**
V8 makes what it reads in the realm of Node's own modules. Under a test runner such as Jest that is not the
application's, where a Date would then be no `instanceof Date`. This gives every object in a value the class of that
name in our realm.
*/
export function bringIntoRealm(value: object): void {
	const classes = globalThis as unknown as Record<string, {readonly prototype: object} | undefined>;
	const objects = new Set([value]);
	for (const object of objects) {
		const prototype = Object.getPrototypeOf(object) as object;
		const parts = partsOf(object);
		Object.setPrototypeOf(object, classes[prototype.constructor.name]?.prototype ?? prototype);
		for (const part of parts) {
			if (isObject(part)) {
				objects.add(part);
			}
		}
	}
}
