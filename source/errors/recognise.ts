/** Has `instanceof` accept errors of the same class from another copy of the package. A subclass is tested as usual. */
export function recognise(errorClass: {prototype: Error}, name: string): void {
	const brand = Symbol.for(`chainbus.${name}`);
	Object.defineProperty(errorClass.prototype, brand, {value: true});
	Object.defineProperty(errorClass, Symbol.hasInstance, {
		value(this: typeof errorClass, value: unknown) {
			return this === errorClass
				? brand in Object(value)
				: Object.prototype.isPrototypeOf.call(this.prototype, value as object);
		},
	});
}
