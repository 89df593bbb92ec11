import {inspect} from 'node:util';
import {migrate} from 'chainbus/postgres';
import pg from 'pg';
import {statement} from 'source/sql/database.js';
import {until} from '../helpers/index.js';
import {place, test} from './harness.js';

const password = 'p@ss/word #1';

async function newRole({server, schema}) {
	const user = `user_of_${schema}`;
	await server.query(`create role ${user} login password '${password}'`);
	return {...server.connection, user, password};
}

function newPool(t, options) {
	const pool = new pg.Pool(options);
	t.teardown(() => pool.end());
	return pool;
}

const countConnections = async (server, name) =>
	(await server.query('select 1 from pg_stat_activity where application_name = $1', [name])).length;

test('a connection is a URL, a `URL`, options or a Pool', async t => {
	const site = await place(t);
	const {url, connection: options} = site.server;
	await site.worker();
	for (const connection of [url, new URL(url), options, {connectionString: url}, newPool(t, options)]) {
		t.is(await site.producer({connection}).bus.emitAsync('double', 2), 4);
	}
});

test('a schema may have capitals and hyphens, and its queues are apart from those of another', async t => {
	const site = await place(t);
	const {bus} = site.producer({schema: 'My-Jobs'});
	await site.worker({schema: 'My-Jobs'});
	t.is(await bus.emitAsync('double', 2, {id: 'A'}), 4);
	t.is(await site.producer().executor.job('double', 'A'), undefined);
});

test("jobs run while the application has all of its Pool's connections, and the Pool outlives us", async t => {
	const site = await place(t);
	const pool = newPool(t, {...site.server.connection, max: 1});
	const client = await pool.connect();
	const {worker} = await site.worker({connection: pool});
	const {bus, executor} = site.producer({connection: pool});
	t.is(await bus.emitAsync('double', 2), 4);
	client.release();

	await Promise.all([worker.close(), executor.close()]);
	t.deepEqual((await pool.query('select 1 as one')).rows, [{one: 1}]);
});

test("a Pool's password and its set-up of each connection hold for ours", async t => {
	const site = await place(t);
	const role = await newRole(site);
	await site.server.query(`grant create on database postgres to ${role.user}`);
	const onConnect = client => client.query(`set app.first = 'a'`);
	const pool = newPool(t, {...role, onConnect}).on('connect', client => client.query(`set app.second = 'b'`));
	const settings = statement(`select current_setting('app.first') || current_setting('app.second') as both`);
	t.deepEqual(await site.database({connection: pool}).read(settings), [{both: 'ab'}]);
});

test("the application's type parsers do not change what we read, and hold for a client that is lent", async t => {
	const site = await place(t);
	const pool = newPool(t, {...site.server.connection, binary: true, types: {getTypeParser: () => () => 'theirs'}});
	await site.worker({connection: pool});
	t.is(await site.producer({connection: pool}).bus.emitAsync('double', 2), 4);

	const {client} = await site.database({connection: pool}).borrow();
	t.deepEqual((await client.query('select 1 as one')).rows, [{one: 'theirs'}]);
});

test('no more than `max` connections are opened for statements, and idle ones are closed', async t => {
	const site = await place(t);
	const connection = {...site.server.connection, max: 2, idleTimeoutMillis: 2000, application_name: site.schema};
	const database = site.database({connection});
	const ask = () => database.read(statement('select pg_backend_pid() as pid'));
	const answers = await Promise.all(Array.from({length: 20}, ask));
	t.true(new Set(answers.map(([{pid}]) => pid)).size <= 2);
	await until(async () => (await countConnections(site.server, site.schema)) === 0);
});

test('closing leaves no connection', async t => {
	const site = await place(t);
	const connection = {...site.server.connection, application_name: site.schema};
	const {worker} = await site.worker({connection});
	const {bus, executor} = site.producer({connection});
	await bus.emitAsync('double', 2);
	t.true((await countConnections(site.server, site.schema)) > 0);
	await Promise.all([worker.close(), executor.close()]);
	await until(async () => (await countConnections(site.server, site.schema)) === 0);
});

test('a client that is lent keeps no statement waiting, and says when its commit was a rollback', async t => {
	const site = await place(t);
	const database = site.database({connection: {...site.server.connection, max: 1}});
	const lent = await database.borrow();
	await lent.query(statement('begin'));
	await lent.client.query('select 1 / 0').catch(() => {});
	t.deepEqual(await database.read(statement('select 1 as one')), [{one: 1}]);
	t.false(await lent.commit());
});

for (const [what, change, message] of [
	['a wrong password', {password: 'hunter2'}, /password authentication failed for user/],
	['a password that is left out', {password: ''}, /password/],
	['a database that does not exist', {database: 'nowhere'}, /database "nowhere" does not exist/],
	['TLS that the server lacks', {ssl: true}, /does not support SSL/],
]) {
	test(`${what} rejects a submission, a worker and a migration, and no password is shown`, async t => {
		const site = await place(t);
		const options = {connection: {...(await newRole(site)), ...change}, connectTimeout: 600_000};
		for (const use of [
			() => site.producer(options).bus.emitAsync('double', 2),
			() => site.worker(options),
			() => migrate(options),
		]) {
			const error = await t.throwsAsync(use, {message});
			t.true(error.message.startsWith(`PostgreSQL at 127.0.0.1:${site.server.port} refused: `));
			t.notRegex(inspect(error, {depth: 9, showHidden: true}), /hunter2|p@ss/);
		}
	});
}

test('a role that may not create tables is told what to do, and works once they are there', async t => {
	const site = await place(t);
	const {user, host, port} = await newRole(site);
	const connection = `postgres://${user}:${encodeURIComponent(password)}@${host}:${port}/postgres`;
	await t.throwsAsync(site.worker({connection}), {
		code: 'SCHEMA_NOT_MIGRATED',
		message: /permission denied.*`migrate\(\)`/,
	});

	await migrate(site.address);
	await t.throwsAsync(site.worker({connection}), {code: '42501', message: /permission denied for schema/});

	await site.server.query(`grant usage on schema ${site.schema} to ${user};
		grant select, insert, update, delete on all tables in schema ${site.schema} to ${user};
		grant usage on all sequences in schema ${site.schema} to ${user}`);
	const {errors} = await site.worker({connection});
	t.is(await site.producer({connection}).bus.emitAsync('double', 2), 4);
	t.deepEqual(errors, []);
});

test('a role that may only read cannot start a worker or submit', async t => {
	const site = await place(t);
	const connection = await newRole(site);
	await migrate(site.address);
	await site.server.query(`grant usage on schema ${site.schema} to ${connection.user};
		grant select on all tables in schema ${site.schema} to ${connection.user}`);
	const expected = {code: '42501', message: /permission denied for/};
	await t.throwsAsync(site.worker({connection}), expected);
	await t.throwsAsync(site.producer({connection}).bus.enqueue('double', 2), expected);
});

test('a role that owns an empty schema needs no right to create one', async t => {
	const site = await place(t);
	const connection = await newRole(site);
	await site.server.query(`create schema ${site.schema} authorization ${connection.user}`);
	await t.notThrowsAsync(migrate({connection, schema: site.schema}));
});

test('a schema that is dropped under a running worker is created again', async t => {
	const site = await place(t);
	await site.worker({pollInterval: 50});
	await until(() => site.server.query(`drop schema ${site.schema} cascade`).catch(() => false));
	await until(
		async () => (await site.server.query('select 1 from pg_namespace where nspname = $1', [site.schema])).length,
	);
	t.is(await site.producer().bus.emitAsync('double', 2), 4);
});
