import {inspect} from 'node:util';
import test from 'ava';
import {migrationSql, QueueExecutor} from 'chainbus/postgres';
import pg from 'pg';

// An executor connects at its first use, so nothing here reaches any server.

for (const [what, connection, got] of [
	['a variable that is not set', undefined, 'undefined'],
	['an empty variable', '', 'an empty string'],
	['the URL of another store', 'redis://user:hunter2@db.invalid', 'another string'],
	['a URL with a bare # in its password', 'postgres://user:hunter2#@db.invalid/shop', 'a URL that cannot be read'],
	[
		'an empty `connectionString`',
		{connectionString: undefined},
		'an object with no address, and an empty `connectionString`',
	],
	[
		'options of another client',
		{url: 'postgres://user:hunter2@db.invalid'},
		'an object with no address, and the unknown option `url`',
	],
	['a single client', new pg.Client({host: 'db.invalid', password: 'hunter2'}), 'a single Client'],
	['an ORM', {transaction() {}}, 'a client of another kind'],
	['a promise', Promise.resolve(), 'a promise'],
]) {
	test(`${what} is refused as a connection, and no password is shown`, t => {
		const error = t.throws(() => new QueueExecutor({connection, queue: 'test'}), {name: 'TypeError'});
		t.true(error.message.startsWith('Expected `connection` to be a postgres://'));
		t.true(error.message.includes(`got ${got}`), error.message);
		t.notRegex(inspect(error), /hunter2/);
	});
}

test('a port or a number of connections that cannot be is refused', t => {
	for (const [name, value] of Object.entries({port: Number.NaN, max: 0})) {
		const connection = {host: 'db.invalid', [name]: value};
		t.throws(() => new QueueExecutor({connection, queue: 'test'}), {message: new RegExp(`\`connection.${name}\``)});
	}
});

test('a URL may name a socket, and a user without a host', t => {
	t.notThrows(() => new QueueExecutor({connection: 'postgresql://me@/shop?host=/nowhere', queue: 'test'}));
});

test('a schema whose name would need escaping, or be cut short, is refused', t => {
	for (const schema of ['', 'a"b', "a'b", 'a.b', '$$', 'pg_jobs', 'x'.repeat(64), 1]) {
		t.throws(() => migrationSql({schema}), {name: 'TypeError', message: /`schema`/});
	}
});

test('the schema is "chainbus" unless another is given', t => {
	t.regex(migrationSql(), /^create schema if not exists "chainbus";/);
	t.notRegex(migrationSql({schema: 'My-Jobs'}), /"chainbus"/);
});
