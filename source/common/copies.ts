/*
A process can hold two copies of the package: two versions, or one that a framework has loaded again. Their internals do
not fit each other, so each copy marks what it makes, under a key that all copies share.
*/

export const copyKey = Symbol.for('chainbus.copy');

/**
The method by which a worker tells a bus of another copy that it runs its Work. It throws if the bus cannot have that.
*/
export const meetWorkerKey = Symbol.for('chainbus.meetWorker');

const thisCopy = {};

/** Marks a step, or through its prototype every instance of a class. */
export const markAsOurs = <Marked extends object>(object: Marked): Marked =>
	Object.assign(object, {[copyKey]: thisCopy});

const markOf = (value: unknown): unknown => (value as {[copyKey]?: unknown} | null | undefined)?.[copyKey];

/** Whether any copy has made it. Of steps, that is those that the library makes, such as `sleep`. */
export const isMarked = (value: unknown): boolean => markOf(value) !== undefined;

export function isFromAnotherCopy(value: unknown): boolean {
	const mark = markOf(value);
	return mark !== undefined && mark !== thisCopy;
}

/**
@param what As in `step "nap"`.
@param whose What it has to share a copy with, as in `the bus`.
*/
export const twoCopiesError = (what: string, whose: string): TypeError =>
	new TypeError(
		`Expected ${what} to come from the same copy of chainbus as ${whose}, got one from another copy. `
			+ 'Install one version of chainbus, and after a reload create both anew.',
	);
