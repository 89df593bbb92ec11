import {types} from 'node:util';
import {isObject} from '../../common/arguments.js';

/** In the packed value each instance is an empty object, and `encoded` is what its entry made of it. */
export type InstanceTable = Array<[standIn: object, name: string, encoded: unknown]>;

/** Puts instances in the places of their stand-ins. One that another holds is made first. */
export function restoreInstances(
	root: unknown,
	table: InstanceTable,
	make: (name: string, encoded: unknown) => unknown,
): unknown {
	const standIns = new Map(table.map(([standIn, name, encoded]) => [standIn, {name, encoded}]));
	const restored = new Map<object, unknown>();

	function restoreWithin(holder: object): void {
		if (types.isMap(holder)) {
			const entries = Array.from(holder, ([key, value]) => [restore(key), restore(value)]);
			holder.clear();
			entries.forEach(([key, value]) => holder.set(key, value));
		} else if (types.isSet(holder)) {
			const items = Array.from(holder, restore);
			holder.clear();
			items.forEach(item => holder.add(item));
		} else if (!ArrayBuffer.isView(holder)) {
			for (const key of Object.getOwnPropertyNames(holder)) {
				const part = (holder as Record<string, unknown>)[key];
				if (isObject(part)) {
					Object.defineProperty(holder, key, {value: restore(part)});
				}
			}
		}
	}

	function restore(value: unknown): unknown {
		if (isObject(value) && !restored.has(value)) {
			const standIn = standIns.get(value);
			restored.set(value, value);
			if (standIn === undefined) {
				restoreWithin(value);
			} else {
				restored.set(value, make(standIn.name, restore(standIn.encoded)));
			}
		}

		return isObject(value) ? restored.get(value) : value;
	}

	return restore(root);
}
