/*
All that the job rules know of a database. `source/postgres` and `source/sqlite` fill it. Every method tries once, and
rejects with a `DatabaseError`. A `Link` does the repeating.
*/

/** A boolean reaches SQLite as 1 or 0, and a whole number as an integer. A list travels as JSON text. */
export type Parameter = string | number | boolean | null;

/** One statement. Its text names the parameters `$1`, `$2`, … on both databases, in any order and any number of times. */
export type Statement = {readonly text: string; readonly values: readonly Parameter[]};

/**
The same on both databases: a number of any type is a `number`, a boolean is 1 or 0, and all else, JSON included, is text.
There is no count of changed rows, so ask with `returning`.
*/
export type Row = Readonly<Record<string, string | number | null>>;

/**
A rule of several statements, which SQLite runs with no `await` in between. It may be run again from its start, so it
changes nothing but through its statements and its result. A statement that fails ends it, and cannot be caught.
*/
export type Program<Result> = Generator<Statement, Result, Row[]>;

export const statement = (text: string, ...values: Parameter[]): Statement => ({text, values});

/** Runs a statement within a program: `const [job] = yield* rows<JobRow>(text, id)`. */
export function* rows<Shape = Row>(text: string, ...values: Parameter[]): Program<Shape[]> {
	return (yield {text, values}) as Shape[];
}

/** How our things are called in the text of a statement. */
export type Names = {
	readonly kind: 'postgres' | 'sqlite';
	/** A table, sequence or function: `"chainbus".jobs` or `chainbus_jobs`. */
	table(name: string): string;
	/** An index or constraint where it is created, which takes no schema: `jobs_ready` or `chainbus_jobs_ready`. */
	index(name: string): string;
	/** The time in whole milliseconds since 1970. It is read once for a statement, so an index can be searched by it. */
	readonly now: string;
};

/** The statements that create one module's tables, without semicolons. */
export type Tables = (names: Names) => readonly string[];

/** Gets the details of the notices since its last call, or nothing if anything may have happened. It must not throw. */
export type TopicListener = (details: readonly string[] | undefined) => void;

/** A connection that one user has to itself, and on which it runs a transaction of its own. */
export type Borrowed = {
	/** The driver's own client, with the application's type parsers and no deadline. */
	readonly client: unknown;
	/** As `Database.write`, on this connection. */
	query<Shape = Row>(statement: Statement): Promise<Shape[]>;
	/** Gives false if the transaction was rolled back instead, after an error that somebody swallowed. */
	commit(): Promise<boolean>;
	/** Gives the connection back. If it may still be in a transaction it is cut, which rolls that back. */
	release(isClean: boolean): void;
};

/** The first use of a database checks its schema, and creates or migrates it if it may. */
export type Database = {
	readonly names: Names;
	/** Such as `PostgreSQL at db:5432/shop`. It has no password. */
	readonly description: string;
	readonly product: 'PostgreSQL' | 'SQLite';
	/** Why an operation that has not ended may be waiting, if that is known. */
	readonly obstacle: string | undefined;
	/** Resolves when the tables are there. Every other method waits for that itself. */
	ready(): Promise<void>;
	/** Runs a statement that changes nothing. It takes no lock on SQLite. */
	read<Shape = Row>(statement: Statement): Promise<Shape[]>;
	/** Runs and commits a statement. On PostgreSQL that is one round trip. */
	write<Shape = Row>(statement: Statement): Promise<Shape[]>;
	/**
	Runs a program.

	- `transaction`: all or nothing. On PostgreSQL it is `read committed`, with limits on waiting for locks and on idling.
	- `statements`: PostgreSQL commits each statement by itself, and holds no lock in between. On SQLite it is a transaction.
	- `read`: changes nothing. On PostgreSQL each statement sees what was committed before it.

	SQLite runs the writes of one turn of the event loop in the order of the calls, and commits them together. On PostgreSQL
	calls that overlap have no order.
	*/
	run<Result>(mode: Mode, program: () => Program<Result>): Promise<Result>;
	/** Tells the listeners of a topic in all processes, this one included. Call it after the commit. It may get lost. */
	notify(topic: string, detail?: string): void;
	/** Gives a function that stops listening. Notices get lost, so a listener polls as well. */
	listen(topic: string, listener: TopicListener): () => void;
	/**
	Only on PostgreSQL. These connections are counted apart, so they never keep other statements waiting.

	@param depth How many jobs wait for the borrower, each perhaps with a connection. So each depth is counted apart too.
	*/
	borrow?(depth?: number): Promise<Borrowed>;
	/** Ends what is under way with an error. */
	close(): Promise<void>;
};

export type Mode = 'transaction' | 'statements' | 'read';

/**
What an error means.

- `conflict`: it met another transaction and was rolled back, so it can be repeated at once.
- `away`: there is no connection, and nothing was sent.
- `cut`: the answer was lost. It may have run, and may even be running still.
- `passing`: the database refuses for now, as it is read-only, full or locked.
- `lasting`: somebody has to change a password, a right or the schema.
- `invalid`: the statement or its data is at fault, so repeating it cannot help.
*/
export type Trouble = 'conflict' | 'away' | 'cut' | 'passing' | 'lasting' | 'invalid';

/** It has no `cause`, since a driver's error may carry a password or a payload. */
export class DatabaseError extends Error {
	readonly trouble: Trouble;
	/** The SQLSTATE, the name of SQLite's result code, or the system's code. */
	readonly code: string;

	constructor(trouble: Trouble, code: string, message: string) {
		super(message);
		this.trouble = trouble;
		this.code = code;
	}
}

/** Thrown by a program that has lost a race, to be rolled back and run again. */
export const conflict = (): DatabaseError =>
	new DatabaseError('conflict', 'CONFLICT', 'another transaction came first');
