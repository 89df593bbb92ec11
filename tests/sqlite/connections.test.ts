import {existsSync, symlinkSync, writeFileSync} from 'node:fs';
import path from 'node:path';
import {pathToFileURL} from 'node:url';
import {migrate, QueueExecutor} from 'chainbus/sqlite';
import {statement} from 'source/sql/database.js';
import {openDatabase} from './drivers.js';
import {place, test} from './harness.js';

const refusal = (t, connection) =>
	t.throws(() => new QueueExecutor({connection, queue: 'test'}), {name: 'TypeError', message: /^Expected `connection`/})
		.message;

test("a connection is a path, a file URL, a link or the application's database", async t => {
	const site = place(t);
	await site.worker({pollInterval: 600_000});
	const link = path.join(site.directory, 'link.db');
	symlinkSync(site.file, link);
	const relative = path.relative('.', site.file);
	for (const connection of [relative, `file:${relative}`, pathToFileURL(site.file), link, site.open()]) {
		t.is(await site.producer({connection}).bus.emitAsync('double', 2), 4);
	}
});

test("the application's database stays open, and our tables are beside its own", async t => {
	const site = place(t);
	const application = site.open();
	application.exec('create table users (name text)');
	const {bus, executor} = site.producer({connection: application});
	await bus.enqueue('double', 1);
	await executor.close();
	const names = application.prepare(`select name from sqlite_master where name not like 'sqlite%'`).all();
	t.deepEqual(
		names.map(({name}) => name).filter(name => !name.startsWith('chainbus_')),
		['users'],
	);
	t.true(names.length > 1);
});

test("a class that the application has derived from the driver's is not constructed again", async t => {
	const site = place(t);
	let made = 0;
	class Shop extends site.open().constructor {
		constructor() {
			super(site.file);
			made++;
		}
	}

	const shop = new Shop();
	t.teardown(() => shop.close());
	await site.producer({connection: shop}).bus.enqueue('double', 1);
	t.is(made, 1);
});

test('a file that is open with one driver is refused with another', async t => {
	const site = place(t);
	const application = site.open();
	await site.producer().bus.enqueue('double', 1);
	class OtherDriver {
		prepare(text) {
			return application.prepare(text);
		}

		exec() {}
		function() {}
		close() {}
	}

	await t.throwsAsync(site.producer({connection: new OtherDriver()}).bus.enqueue('double', 1), {code: 'TWO_DRIVERS'});
});

test('commits go to a write-ahead log that is synced', async t => {
	const database = place(t).database();
	t.like(await database.read(statement('select * from pragma_journal_mode, pragma_synchronous')), [
		{journal_mode: 'wal', synchronous: 2},
	]);
});

test('a database in memory is refused, with what to use instead', t => {
	const application = openDatabase(':memory:');
	t.teardown(() => application.close());
	for (const connection of [':memory:', 'file::memory:?cache=shared', 'file:shop?mode=memory', application]) {
		t.regex(refusal(t, connection), /in memory.*temporary file, or the in-process `Executor`/);
	}
});

test('what is no file and no open database is refused, and no password is shown', t => {
	const closed = openDatabase(place(t).file);
	closed.close();
	t.regex(refusal(t, undefined), /got undefined$/);
	t.regex(refusal(t, ''), /got "" \(string\)$/);
	t.regex(refusal(t, 'postgres://user:hunter2@db.invalid/shop'), /got a URL that names no file$/);
	t.regex(refusal(t, {filename: 'shop.db'}), /got an object of another kind$/);
	t.regex(refusal(t, Promise.resolve()), /got a promise$/);
	t.regex(refusal(t, closed), /got a database that is closed$/);
});

test('a missing folder, or a file that is no database, rejects with its path', async t => {
	const site = place(t);
	writeFileSync(site.file, 'These are not the pages of a database. '.repeat(100));
	for (const connection of [path.join(site.directory, 'nowhere', 'shop.db'), site.file]) {
		const options = {connection, connectTimeout: 600_000};
		for (const use of [
			() => site.producer(options).bus.enqueue('double', 1),
			() => site.worker(options),
			() => migrate(options),
		]) {
			const {message} = await t.throwsAsync(use, {message: /directory does not exist|unable to open|not a database/});
			t.regex(message, /^SQLite at .*\.db refused: /);
		}
	}
});

test('with `migrate: false` no file is created', async t => {
	const site = place(t);
	await t.throwsAsync(site.worker({migrate: false}), {code: 'SCHEMA_NOT_MIGRATED'});
	t.false(existsSync(site.file));
});

test('an executor that closes leaves the file to the others, and the last one closes it', async t => {
	const site = place(t);
	const [first, second] = [site.producer(), site.producer()];
	await Promise.all([first.bus.enqueue('double', 1), second.bus.enqueue('double', 2)]);
	await first.executor.close();
	await second.bus.enqueue('double', 3);
	t.true(existsSync(`${site.file}-wal`));
	await second.executor.close();
	t.false(existsSync(`${site.file}-wal`));
});
