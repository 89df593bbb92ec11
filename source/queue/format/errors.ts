import {types} from 'node:util';
import {readSafely} from '../../common/read-safely.js';
import {NextCalledTwiceError} from '../../errors/next-called-twice-error.js';
import {NoRetryError} from '../../errors/no-retry-error.js';
import {QueueFullError} from '../../errors/queue-full-error.js';
import {TimeoutError} from '../../errors/timeout-error.js';
import {ValidationError} from '../../errors/validation-error.js';

export type ErrorFields = Array<[key: string, value: unknown, enumerable: boolean]>;
export type ErrorTable = Array<[standIn: Error, className: string | undefined, fields: ErrorFields]>;

/** The classes that errors come back as. Any other is an `Error` with its own `name`, unless it has an entry. */
const errorClasses: Record<string, {new (...parameters: never[]): Error; prototype: Error}> = {
	AggregateError,
	EvalError,
	RangeError,
	ReferenceError,
	SyntaxError,
	TypeError,
	URIError,
	NextCalledTwiceError,
	NoRetryError,
	QueueFullError,
	TimeoutError,
	ValidationError,
};

export const unreadable = '[unreadable]';

export const errorClassNameOf = (error: unknown): string | undefined =>
	Object.keys(errorClasses).find(name => error instanceof errorClasses[name]!);

export const isError = (value: unknown): value is Error => value instanceof Error || types.isNativeError(value);

export const isStackOverflow = (error: unknown): boolean =>
	types.isNativeError(error) && error.message === 'Maximum call stack size exceeded';

const nameOf = (error: Error): string => readSafely(() => `${error.name}`, unreadable);

/**
The name and the start of the message of an error. Never throws: what cannot be read, such as a revoked Proxy, is no
error.
*/
export function nameAndMessageOf(error: unknown): {name: string; message: string} | undefined {
	const read = (): {name: string; message: string} | undefined =>
		isError(error) ? {name: nameOf(error).slice(0, 1000), message: `${error.message}`.slice(0, 1000)} : undefined;
	return readSafely(read, undefined);
}

/** An error of the same class that has only this name and message. */
export function shortError(error: unknown, {name, message}: {name: string; message: string}): Error {
	const {prototype} = errorClasses[readSafely(() => errorClassNameOf(error), undefined) ?? ''] ?? Error;
	const short = Object.setPrototypeOf(new Error(message), prototype) as Error;
	return Object.assign(short, name === short.name ? {} : {name});
}

/** Gives the stand-ins of errors their classes and their fields. */
export function restoreErrors(errors: ErrorTable): void {
	for (const [standIn, className, fields] of errors) {
		if (className !== undefined && Object.hasOwn(errorClasses, className)) {
			Object.setPrototypeOf(standIn, errorClasses[className]!.prototype);
		}

		for (const [key, field, enumerable] of fields) {
			Object.defineProperty(standIn, key, {value: field, enumerable, writable: true, configurable: true});
		}
	}
}
