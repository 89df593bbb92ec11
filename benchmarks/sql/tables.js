import pg from 'pg';

/** A connection beside those that are measured. `query` gives rows, and puts the prefix of chainbus's tables in place of a `%`. */
export async function openTables({store, connection}) {
	if (store === 'sqlite') {
		const database = new (process.getBuiltinModule('node:sqlite').DatabaseSync)(connection);
		database.exec('pragma busy_timeout = 10000');
		return {
			query: async text => database.prepare(text.replaceAll('%', 'chainbus_')).all(),
			close: () => database.close(),
		};
	}

	const client = new pg.Client(connection);
	await client.connect();
	return {
		client,
		query: async text => (await client.query(text.replaceAll('%', 'chainbus.'))).rows,
		close: () => client.end(),
	};
}
