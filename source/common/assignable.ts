/**
Lets users assign over a class's getters, as they could with a plain object. The property is then the instance's own.
*/
export function makeAssignable(prototype: object, keys: readonly string[]): void {
	for (const key of keys) {
		Object.defineProperty(prototype, key, {
			set(this: object, value: unknown) {
				Object.defineProperty(this, key, {value, writable: true, enumerable: true, configurable: true});
			},
		});
	}
}
