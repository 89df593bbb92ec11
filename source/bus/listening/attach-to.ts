import {argumentError, check, isObject, rule} from '../../common/arguments.js';
import {findView, giveView} from '../../core/view.js';

/** Fixed, so that a method added to the bus can never collide with a property of a user's object. */
const defaultMethods = ['on', 'once', 'off', 'listen', 'waitFor', 'emit', 'emitAsync', 'emitSettled'] as const;

/** The methods that `attachTo` puts on an object when it is given no list. */
export type AttachedByDefault = 'on' | 'once' | 'off' | 'listen' | 'waitFor' | 'emit' | 'emitAsync' | 'emitSettled';

const aTarget = rule(
	'an object that can be extended',
	value => (isObject(value) || typeof value === 'function') && Object.isExtensible(value),
);

/** @internal */
export function attachTo(bus: object, target: object, methods: readonly PropertyKey[] = defaultMethods): void {
	check('target', target, aTarget);
	check('methods', methods, rule('an array of method names', Array.isArray));

	const bound = [...new Set(methods)].map(name => {
		const method = name in Object.prototype ? undefined : (bus as Record<PropertyKey, unknown>)[name];
		if (typeof method !== 'function') {
			throw argumentError('methods[]', 'the name of a method of the bus', name);
		}

		// A class may declare the property as a field without a value, to give it a type.
		if (
			(target as Record<PropertyKey, unknown>)[name] !== undefined
			|| Object.getOwnPropertyDescriptor(target, name)?.configurable === false
		) {
			throw argumentError('methods[]', 'a name that `target` does not have yet', name);
		}

		return [name, {value: method.bind(bus) as unknown, configurable: true, writable: true, enumerable: false}] as const;
	});

	Object.defineProperties(target, Object.fromEntries(bound));

	// It now looks like an emitter to `pipe`, `from` and `until`, which have to know that it is a bus.
	if (methods.includes('on') || methods.includes('emit')) {
		giveView(target, findView(target) ?? findView(bus)!);
	}
}
