import type pg from 'pg';

/** Runs a statement whose parameters are `$1`, `$2` and so on, and gives its rows. */
export type Query = <Row = Record<string, unknown>>(text: string, ...values: Array<string | number>) => Promise<Row[]>;

export type Database = {
	readonly query: Query;
	/** The action gets a `query` inside the transaction, and the connection for chainbus's option `transaction`. */
	transaction<Result>(action: (query: Query, connection: object) => Promise<Result>): Promise<Result>;
	close(): Promise<void>;
};

export type SqliteHandle = {
	prepare(text: string): {all(...values: unknown[]): unknown[]; run(...values: unknown[]): unknown};
	exec(text: string): unknown;
	close(): unknown;
};

async function between<Result>(query: Query, begin: string, action: () => Promise<Result>): Promise<Result> {
	await query(begin);
	try {
		const result = await action();
		await query('commit');
		return result;
	} catch (error) {
		await query('rollback');
		throw error;
	}
}

export function onPostgres(pool: pg.Pool): Database {
	const queryOf =
		(client: pg.Pool | pg.PoolClient): Query =>
		async <Row>(text: string, ...values: unknown[]) =>
			(await client.query(text, values)).rows as Row[];
	return {
		query: queryOf(pool),
		async transaction(action) {
			const client = await pool.connect();
			const query = queryOf(client);
			try {
				return await between(query, 'begin', () => action(query, client));
			} finally {
				client.release();
			}
		},
		close: () => pool.end(),
	};
}

export async function openSqlite(file: string): Promise<SqliteHandle> {
	type Driver = new (file: string) => SqliteHandle;
	const peer = 'better-sqlite3';
	const builtIn = process.getBuiltinModule('node:sqlite') as {DatabaseSync: Driver} | undefined;
	const Driver = builtIn?.DatabaseSync ?? ((await import(peer)) as {default: Driver}).default;
	const handle = new Driver(file);
	handle.exec('pragma busy_timeout = 10000');
	return handle;
}

/** All requests share one connection, so they take turns, or a query could land in another request's transaction. */
export function onSqlite(handle: SqliteHandle): Database {
	let latest: Promise<unknown> = Promise.resolve();
	function inTurn<Result>(action: () => Promise<Result>): Promise<Result> {
		const result = latest.then(action);
		latest = result.catch(() => {});
		return result;
	}

	async function query<Row>(text: string, ...values: unknown[]): Promise<Row[]> {
		const inOrder = Array.from(text.matchAll(/\$(\d+)/g), ([, number]) => values[Number(number) - 1]);
		const statement = handle.prepare(text.replaceAll(/\$\d+/g, '?'));
		if (/^\s*select|returning/.test(text)) {
			return statement.all(...inOrder) as Row[];
		}

		statement.run(...inOrder);
		return [];
	}

	return {
		query: (text, ...values) => inTurn(() => query(text, ...values)),
		transaction: action => inTurn(() => between(query, 'begin immediate', () => action(query, handle))),
		close: () => inTurn(async () => void handle.close()),
	};
}
