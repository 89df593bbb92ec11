/** The longest wait that `setTimeout` accepts. A longer one would fire at once. */
export const maxDelay = 2_147_483_647;

/** What an argument has to be, as a test and as words for the error message. */
export type Rule = {
	readonly expected: string;
	readonly test: (value: unknown) => boolean;
};

export type Rules = Readonly<Record<string, Rule>>;

export const rule = (expected: string, test: Rule['test']): Rule => ({expected, test});

export const isObject = (value: unknown): value is Record<PropertyKey, unknown> =>
	typeof value === 'object' && value !== null;

export function isPlainObject(value: unknown): value is Record<PropertyKey, unknown> {
	if (!isObject(value)) {
		return false;
	}

	// Looking one step up instead of comparing with Object.prototype also accepts objects of other realms.
	const prototype: unknown = Object.getPrototypeOf(value);
	return (
		prototype === null
		|| prototype === Object.prototype
		|| (Object.getPrototypeOf(prototype) === null && Object.hasOwn(prototype as object, 'isPrototypeOf'))
	);
}

export function hasMethods(value: unknown, ...names: PropertyKey[]): boolean {
	return (
		(isObject(value) || typeof value === 'function')
		&& names.every(name => typeof (value as Record<PropertyKey, unknown>)[name] === 'function')
	);
}

export const isCount = (value: unknown, from: number): boolean =>
	typeof value === 'number' && value >= from && (Number.isInteger(value) || value === Infinity);

export const aFunction = rule('a function', value => typeof value === 'function');
export const aBoolean = rule('a boolean', value => typeof value === 'boolean');
export const anObject = rule('an object', value => isObject(value) && !Array.isArray(value));
export const aName = rule('a non-empty string', value => typeof value === 'string' && value !== '');
export const anEventName = rule(
	'a non-empty string or a symbol',
	value => typeof value === 'symbol' || (typeof value === 'string' && value !== ''),
);
export const aString = rule('a string', value => typeof value === 'string');
export const aFiniteNumber = rule('a finite number', value => Number.isFinite(value));
export const aCount = rule('an integer from 0 up', value => isCount(value, 0));
export const aPositiveCount = rule('an integer from 1 up', value => isCount(value, 1));
export const aFiniteCount = rule(aPositiveCount.expected, value => Number.isSafeInteger(value) && isCount(value, 1));
export const aDelay = rule(
	`a number of milliseconds from 0 to ${maxDelay}`,
	value => typeof value === 'number' && value >= 0 && value <= maxDelay,
);
export const aTimeout = rule(`Infinity or ${aDelay.expected}`, value => value === Infinity || aDelay.test(value));
export const aSignal = rule(
	'an AbortSignal',
	value => isObject(value) && typeof value.aborted === 'boolean' && typeof value.addEventListener === 'function',
);

/** Objects are named by their kind alone, since they may hold payloads or secrets. */
export function describe(value: unknown): string {
	if (value === undefined || value === null) {
		return String(value);
	}

	if (Array.isArray(value)) {
		return value.length === 0 ? 'an empty array' : 'an array';
	}

	if (typeof value === 'object') {
		return 'an object';
	}

	if (typeof value === 'function') {
		return 'a function';
	}

	const text =
		typeof value === 'string'
			? JSON.stringify(value.slice(0, 80))
			: (value as number | boolean | bigint | symbol).toString();
	return `${text} (${typeof value})`;
}

/** An event, handler or step name as it appears in a message. */
export const quote = (name: string | symbol): string => (typeof name === 'string' ? `"${name}"` : name.toString());

export function argumentError(name: string, expected: string, value: unknown, owner?: string): TypeError {
	return new TypeError(
		`Expected \`${name}\`${owner === undefined ? '' : ` of ${owner}`} to be ${expected}, got ${describe(value)}`,
	);
}

export function check(name: string, value: unknown, {expected, test}: Rule, owner?: string): void {
	if (!test(value)) {
		throw argumentError(name, expected, value, owner);
	}
}

/** Checks an optional options object. An option that is `undefined` counts as left out. */
export function checkOptions(options: unknown, rules: Rules, owner?: string): void {
	if (options === undefined) {
		return;
	}

	check('options', options, anObject, owner);
	for (const name in rules) {
		const value = (options as Record<string, unknown>)[name];
		if (value !== undefined) {
			check(name, value, rules[name]!, owner);
		}
	}
}
