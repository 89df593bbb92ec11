let tables = 0;

/** A site with a table of the application's. `insert(client, text)` writes to it, and `written()` gives what is committed. */
export async function startWithTable(start, define, options?) {
	const table = `notes_${++tables}`;
	const insert = (client, text) => client.query(`insert into ${table} values ($1)`, [text]);
	const site = await start(define instanceof URL ? define : bus => define(bus, insert, table), options);
	await site.server.query(`create table ${table} (note text, id serial)`);
	const written = async () => (await site.server.query(`select note from ${table} order by id`)).map(({note}) => note);
	return {...site, table, written};
}
