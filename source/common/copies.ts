/*
A process can hold two copies of the package: two versions, or one that a framework has loaded again. Their internals do not fit
each other, so each copy marks what it makes, under a key that all copies share.
*/

export const copyKey = Symbol.for('chainbus.copy');

/** The mark of this copy. */
export const thisCopy = {};

export function isFromAnotherCopy(value: unknown): boolean {
	const mark = (value as {[copyKey]?: unknown} | null | undefined)?.[copyKey];
	return mark !== undefined && mark !== thisCopy;
}

/** Marks a step, or through its prototype every instance of a class. */
export const markAsOurs = <Marked extends object>(object: Marked): Marked =>
	Object.assign(object, {[copyKey]: thisCopy});

/**
@param what As in `the executor`.
@param as What it has to share a copy with, as in `the bus`.
*/
export function checkSameCopy(value: unknown, what: string, as: string): void {
	if (isFromAnotherCopy(value)) {
		throw new TypeError(
			`Expected ${what} to come from the same copy of chainbus as ${as}, got one from another copy. Install one version of chainbus, and after a reload create both anew.`,
		);
	}
}
