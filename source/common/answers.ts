import {argumentError} from './arguments.js';
import {isThenable, noop} from './promises.js';

/**
The error for what a user's function gave where a value was due at once. If that is a promise, its rejection is no
unhandled one.
*/
export function wrongAnswer(call: string, expected: string, answer: unknown, owner?: string): TypeError {
	if (!isThenable(answer)) {
		return argumentError(call, expected, answer, owner);
	}

	answer.then(noop, noop);
	return argumentError(call, `${expected}, not a promise`, answer, owner);
}
