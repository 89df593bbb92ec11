import {argumentError, hasMethods, isObject} from '../../common/arguments.js';
import type {Untyped} from '../../common/untyped.js';

/** A statement with one parameter, as the text before that and the text after it. */
export type SplitText = readonly [before: string, after: string];

/** A transaction of another library, as the option `transaction` takes it. */
export type AdaptedTransaction = {
	/** Tells the types what this is. It has no value. */
	readonly '~transaction': true;
};

/** @internal */
export type Adapted = {
	/** The library's own transaction. */
	readonly source: object;
	/** Runs a statement in it, and gives the rows. */
	query(text: SplitText, value: string): Promise<readonly unknown[]>;
	/** The node-postgres client that it runs on, if the library shows that. */
	readonly client?: unknown;
	/** Whether the library goes on running its statements once it has ended. */
	readonly outlastsItsEnd?: boolean;
};

/** The same for every copy of the package. */
const adaptedKey = Symbol.for('chainbus.adaptedTransaction');

/** @internal */
export const adaptedOf = (transaction: unknown): Adapted | undefined =>
	isObject(transaction) ? (transaction[adaptedKey] as Adapted | undefined) : undefined;

const adapt = (adapted: Adapted): AdaptedTransaction => ({[adaptedKey]: adapted}) as unknown as AdaptedTransaction;

/** The library's database object runs the same statements, and would commit each of them at once. */
function refuse(transaction: unknown, expected: string, isDatabase: boolean): never {
	throw isDatabase
		? new TypeError(`Expected \`transaction\` to be ${expected}, got an object that is not inside a transaction`)
		: argumentError('transaction', expected, transaction);
}

/** Drizzle and Knex hand on the result of whichever driver they have. */
const rowsOf = (result: unknown): readonly unknown[] =>
	Array.isArray(result) ? result : (result as {rows: unknown[]}).rows;

/**
Makes the `tx` of Drizzle's `db.transaction(async tx => …)` fit for the option `transaction`.

@example
```
await db.transaction(async tx => {
	await tx.insert(users).values(user);
	await bus.enqueue('user:signup', user, {transaction: fromDrizzle(tx)});
});
```
*/
export function fromDrizzle(transaction: {execute(query: Untyped): unknown; rollback(): unknown}): AdaptedTransaction {
	if (!hasMethods(transaction, 'execute', 'rollback', 'setTransaction', 'select')) {
		refuse(
			transaction,
			"what Drizzle's `db.transaction()` gives its callback",
			hasMethods(transaction, 'execute', 'select'),
		);
	}

	return adapt({
		source: transaction,
		client: (transaction as {session?: {client?: unknown}}).session?.client,
		outlastsItsEnd: true,
		async query(text, value) {
			const query = {toQuery: () => ({sql: text.join('$1'), params: [value]})};
			return rowsOf(await transaction.execute({getSQL: () => query}));
		},
	});
}

/** Makes the `trx` of Kysely's `db.transaction().execute(async trx => …)` fit for the option `transaction`. */
export function fromKysely(transaction: {
	readonly isTransaction: true;
	executeQuery(query: Untyped): PromiseLike<unknown>;
}): AdaptedTransaction {
	const isKysely = hasMethods(transaction, 'executeQuery');
	if (!isKysely || !transaction.isTransaction) {
		refuse(transaction, "what Kysely's `db.transaction().execute()` gives its callback", isKysely);
	}

	return adapt({
		source: transaction,
		async query(text, value) {
			const sql = text.join('$1');
			const query = {kind: 'RawNode', sqlFragments: [sql], parameters: []};
			return rowsOf(await transaction.executeQuery({sql, parameters: [value], query, queryId: {queryId: 'chainbus'}}));
		},
	});
}

/** Makes the `trx` of Knex's `knex.transaction(async trx => …)` fit for the option `transaction`. */
export function fromKnex(transaction: {
	raw(text: string, values: string[]): PromiseLike<unknown>;
	isCompleted(): boolean;
}): AdaptedTransaction {
	if (!hasMethods(transaction, 'raw', 'isCompleted') || transaction.isCompleted()) {
		refuse(transaction, "what Knex's `transaction()` gives", hasMethods(transaction, 'raw'));
	}

	return adapt({
		source: transaction,
		query: async (text, value) =>
			rowsOf(await transaction.raw(text.map(part => part.replaceAll('?', String.raw`\?`)).join('?'), [value])),
	});
}

/** Makes the `tx` of Prisma's `prisma.$transaction(async tx => …)` fit for the option `transaction`. */
export function fromPrisma(transaction: {
	$queryRawUnsafe(text: string, ...values: Untyped[]): PromiseLike<unknown>;
	readonly $connect?: undefined;
}): AdaptedTransaction {
	const isPrisma = hasMethods(transaction, '$queryRawUnsafe');
	if (!isPrisma || hasMethods(transaction, '$connect')) {
		refuse(transaction, "what Prisma's `$transaction()` gives its callback", isPrisma);
	}

	return adapt({
		source: transaction,
		query: async (text, value) => rowsOf(await transaction.$queryRawUnsafe(text.join('$1'), value)),
	});
}

/** Makes the `tx` of postgres.js's `sql.begin(async tx => …)` fit for the option `transaction`. */
export function fromPostgresJs(transaction: {
	unsafe(text: string, values: string[]): PromiseLike<unknown>;
	savepoint(...parameters: Untyped[]): unknown;
}): AdaptedTransaction {
	if (!hasMethods(transaction, 'unsafe', 'savepoint')) {
		refuse(transaction, "what postgres.js's `sql.begin()` gives its callback", hasMethods(transaction, 'unsafe'));
	}

	return adapt({
		source: transaction,
		outlastsItsEnd: true,
		query: async (text, value) => rowsOf(await transaction.unsafe(text.join('$1'), [value])),
	});
}
