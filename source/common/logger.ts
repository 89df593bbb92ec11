import {hasMethods, isObject, rule} from './arguments.js';
import {isolate, noop} from './promises.js';
import {readSafely} from './read-safely.js';

/** Receives the failures that have no caller to go to. `console` and most logging libraries fit. */
export type Logger = {
	/** Called with a message that says what happened and where, and the value that was thrown. */
	error(message: string, error?: unknown): unknown;
	/** Called for misuse that harmed nothing. Without it, warnings go to `error`. */
	warn?(message: string): unknown;
};

export const aLogger = rule(
	'an object with an `error` method and an optional `warn` method',
	value => hasMethods(value, 'error') && ((value as Logger).warn === undefined || hasMethods(value, 'warn')),
);

function messageOf(error: unknown): string {
	const message = readSafely(() => (isObject(error) ? error.message : error), undefined);
	return typeof message === 'string' && message !== '' ? `: ${message}` : '';
}

// A broken logger is the end of the line: there is nowhere left to report to, and it must harm no run.
export function logError(logger: Logger, what: string, error: unknown): void {
	// Some loggers drop further arguments. The console reads a message as a format, whose `%d` would use up the error.
	const message = `chainbus: ${what}${messageOf(error)}`;
	void isolate(() => logger.error(logger === console ? message.replaceAll('%', '%%') : message, error), noop);
}

export function logWarning(logger: Logger, message: string): void {
	const text = `chainbus: ${message}`;
	void isolate(() => (logger.warn ? logger.warn(text) : logger.error(text)), noop);
}
