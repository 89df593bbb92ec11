import {isPlainObject} from '../../common/arguments.js';

/** What a step is called with, given its `value` and the previous output. */
export function inputFor(value: unknown, previous: unknown): unknown {
	if (value === undefined) {
		return previous;
	}

	if (previous === undefined) {
		return value;
	}

	return isPlainObject(value) && isPlainObject(previous) ? {...value, ...previous} : previous;
}

/** What error Work sees as its previous output. */
export function inputForErrorWork(input: unknown, error: unknown): Record<string, unknown> {
	return input === undefined || isPlainObject(input) ? {...input, error} : {input, error};
}
