import {isObject} from '../common/arguments.js';
import {DatabaseError, type Parameter, type Program, type Row, type Statement, type Trouble} from '../sql/database.js';
import type {DriverStatement, Handle} from './driver.js';

/** SQLite's primary result codes. Any other means that the statement is at fault. */
const results: ReadonlyArray<[number: number, name: string, trouble: Trouble]> = [
	[3, 'PERM', 'lasting'],
	[5, 'BUSY', 'passing'],
	[6, 'LOCKED', 'passing'],
	[7, 'NOMEM', 'passing'],
	[8, 'READONLY', 'lasting'],
	[10, 'IOERR', 'passing'],
	[11, 'CORRUPT', 'lasting'],
	[13, 'FULL', 'passing'],
	[14, 'CANTOPEN', 'lasting'],
	[15, 'PROTOCOL', 'passing'],
	[26, 'NOTADB', 'lasting'],
];

/** Says what an error of either driver means. */
export function toDatabaseError(error: unknown): DatabaseError {
	const {message, code, errcode} = (isObject(error) ? error : {message: error}) as Record<string, unknown>;
	const text = String(message);
	if (text.startsWith('no such table')) {
		return new DatabaseError('lasting', 'NO_SUCH_TABLE', text);
	}

	const [, name = 'ERROR', trouble = 'invalid'] =
		results.find(([number, name]) =>
			typeof errcode === 'number' ? (errcode & 0xff) === number : String(code).startsWith(`SQLITE_${name}`),
		) ?? [];
	return new DatabaseError(trouble, `SQLITE_${name}`, text);
}

/** Both drivers bind a number as a real, and refuse a boolean. */
const bind = (value: Parameter | undefined): unknown =>
	typeof value === 'boolean' || Number.isSafeInteger(value) ? BigInt(value!) : value;

/** Texts that are put together from a query's parts could be many. */
const maxPrepared = 500;

/** Runs statements on an open database of either driver, at once. It throws `DatabaseError`s. */
export class Connection {
	readonly #handle: Pick<Handle, 'prepare'>;
	readonly #prepared = new Map<string, {readonly compiled: DriverStatement; readonly order: readonly number[]}>();

	constructor(handle: Pick<Handle, 'prepare'>) {
		this.#handle = handle;
	}

	query({text, values}: Statement): Row[] {
		try {
			const {compiled, order} = this.#prepared.get(text) ?? this.#prepare(text);
			const bound = order.map(index => bind(values[index]));
			if (compiled.reader === false) {
				compiled.run(...bound);
				return [];
			}

			return compiled.all(...bound) as Row[];
		} catch (error) {
			throw toDatabaseError(error);
		}
	}

	command(text: string): Row[] {
		return this.query({text, values: []});
	}

	run<Result>(program: Program<Result>): Result {
		let step = program.next();
		while (!step.done) {
			step = program.next(this.query(step.value));
		}

		return step.value;
	}

	/** The drivers disagree on numbered parameters, so each use of one becomes a `?`. */
	#prepare(text: string): {compiled: DriverStatement; order: number[]} {
		const order: number[] = [];
		const plain = text.replaceAll(/'[^']*'|--.*|\$(\d+)/g, (match, number: string | undefined) => {
			if (number === undefined) {
				return match;
			}

			order.push(Number(number) - 1);
			return '?';
		});
		const prepared = {compiled: this.#handle.prepare(plain), order};
		if (this.#prepared.size >= maxPrepared) {
			this.#prepared.clear();
		}

		this.#prepared.set(text, prepared);
		return prepared;
	}
}
