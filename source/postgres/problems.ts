import {isObject} from '../common/arguments.js';
import {redact} from '../queue/link/redact.js';
import {DatabaseError, type Trouble} from '../sql/database.js';

export const readOnly = '25006';

/** A table or its schema is not there. */
export const meansMissing = (code: string): boolean => code === '42P01' || code === '3F000';

/** By SQLSTATE, of which the first match counts. Any other means that the statement is at fault. */
const troubles: ReadonlyArray<[RegExp, Trouble]> = [
	// A deadlock, a failure to serialize, or a race for a unique index.
	[/^(40001|40P01|23505)/, 'conflict'],
	// The connection broke, the server is starting or stopping, or it has ended a transaction that was idle.
	[/^(08|57P0|25P0[34])/, 'cut'],
	// Read-only, out of disk, memory or connections, locked, cancelled, or a failing disk.
	[/^(25006|53|55P03|55006|57014|58)/, 'passing'],
	// Credentials, rights, and a database, schema or table that is not there.
	[/^(28|3D|3F|42501|42P01|55|XX)/, 'lasting'],
];

/** PgBouncer has one SQLSTATE for all that it refuses, and node-postgres has none for what it finds itself. */
const turnedDown =
	/authentication failed|no such (database|user)|unsupported startup|not allowed|^SASL|password must be|support SSL|SSL required|certificate/i;

/** Says what an error of the driver means, without a password. */
export function toDatabaseError(error: unknown, passwords: readonly string[], isConnecting: boolean): DatabaseError {
	if (error instanceof DatabaseError) {
		return error;
	}

	const {message, code, severity} = (isObject(error) ? error : {message: error}) as Record<string, unknown>;
	const name = typeof code === 'string' ? code : 'ERROR';
	const text = redact(typeof message === 'string' && message !== '' ? message : name, passwords);
	const trouble = severity === undefined ? 'cut' : (troubles.find(([codes]) => codes.test(name))?.[1] ?? 'invalid');
	if (!isConnecting) {
		return new DatabaseError(trouble, name, text);
	}

	if (trouble === 'invalid' || turnedDown.test(text)) {
		return new DatabaseError('lasting', name, text);
	}

	return new DatabaseError(trouble === 'cut' ? 'away' : trouble, name, text);
}
