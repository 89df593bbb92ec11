import {migrate} from 'chainbus/sqlite';
import {rows, statement} from 'source/sql/database.js';
import {flush, rejection, until, watched} from '../helpers/index.js';
import {place, test} from './harness.js';

const patient = {connectTimeout: 60_000};

async function turns(count) {
	for (let turn = 0; turn < count; turn++) {
		await flush();
	}
}

test('while the application holds a write transaction on this thread, submissions wait and reads go on', async t => {
	const site = place(t);
	const {bus, executor} = site.producer(patient);
	await site.worker();
	await bus.emitAsync('double', 1, {id: 'A'});
	const application = site.open();
	application.exec('begin immediate');

	const result = bus.emitAsync('double', 2);
	const state = watched(result);
	await turns(100);
	t.like(await executor.job('double', 'A'), {status: 'completed'});
	t.is(state.status, 'pending');

	application.exec('commit');
	t.is(await result, 4);
});

test('the first use waits for a transaction of the application on a file that is not in WAL mode yet', async t => {
	const site = place(t);
	const application = site.open();
	application.exec('begin exclusive; create table users (name text)');
	const submitted = site.producer({...patient, connection: application}).bus.enqueue('double', 2, {id: 'A'});
	const state = watched(submitted);
	await turns(100);
	t.is(state.status, 'pending');
	application.exec('commit');
	t.deepEqual(await submitted, {id: 'A'});
});

test('a submission that is awaited inside a transaction of the application rejects, and never runs', async t => {
	const site = place(t);
	await migrate(site.address);
	const {bus, executor} = site.producer({connectTimeout: 1000});
	const application = site.open();
	application.exec('begin immediate');
	await t.throwsAsync(bus.enqueue('double', 2, {id: 'A'}), {message: /^SQLite at .*database is locked/});
	application.exec('rollback');

	await bus.enqueue('double', 3, {id: 'B'});
	await until(async () => (await executor.job('double', 'A')) === undefined);
});

test('a worker that is locked out for long logs that once, and goes on afterwards', async t => {
	const site = place(t);
	await site.producer().bus.enqueue('double', 2, {id: 'A'});
	const application = site.open();
	application.exec('begin immediate');
	const {errors} = await site.worker({connectTimeout: 100});
	await until(() => errors.length > 0);
	application.exec('commit');
	t.is(await site.producer().executor.result('double', 'A'), 4);
	t.deepEqual(
		errors.map(({error}) => error.code),
		['SQLITE_BUSY'],
	);
});

test('the application never finds the file locked, in a step or between any two turns', async t => {
	const site = place(t, bus =>
		bus.work(
			'note',
			['a', 'b', 'c'].map(name => ({name, func: () => void write()})),
		),
	);
	await site.worker({concurrency: 10});
	const application = site.open();
	application.exec('pragma synchronous = off; create table notes (n integer)');
	let writes = 0;
	const write = () => application.prepare('insert into notes values (?)').run(++writes);

	const {bus} = site.producer(patient);
	const all = watched(Promise.all(Array.from({length: 50}, () => bus.emitAsync('note'))));
	for (let turn = 0; all.status === 'pending'; turn++) {
		write();
		await (turn % 10 === 0 ? flush() : undefined);
	}

	t.is(all.status, 'resolved');
	t.is(application.prepare('select count(*) as count from notes').get().count, writes);
});

test('the writes of one turn share a commit, in the order of the calls', async t => {
	const site = place(t);
	const [one, other] = [site.database(), site.database()];
	await Promise.all([one.write(statement('create table notes (n integer)')), other.ready()]);
	const application = site.open();
	const seenFromOutside = [];
	const insert = n =>
		(n % 2 ? one : other).run('transaction', function* () {
			seenFromOutside.push(application.prepare('select count(*) as count from notes').get().count);
			yield* rows('insert into notes values ($1)', n);
		});

	await Promise.all(Array.from({length: 50}, (_, n) => insert(n)));
	t.true(new Set(seenFromOutside).size < 25);
	t.true(
		application
			.prepare('select n, rowid from notes')
			.all()
			.every(({n, rowid}) => rowid === n + 1),
	);
});

test('a full database refuses for the moment, keeps nothing of that commit, and works again with room', async t => {
	const database = place(t).database();
	await database.write(statement('create table notes (body text)'));
	const limit = pages => database.read(statement(`pragma max_page_count = ${pages}`));
	const insert = body => database.write(statement('insert into notes values ($1)', body));
	await limit(1);
	t.like(await rejection(insert('x'.repeat(1_000_000))), {code: 'SQLITE_FULL', trouble: 'passing'});
	await limit(1_000_000);
	await insert('fits');
	t.like(await database.read(statement('select count(*) as count from notes')), [{count: 1}]);
});

test("a listener hears of another connection's commit", async t => {
	const site = place(t);
	const database = site.database();
	const calls = [];
	database.listen('topic', details => calls.push(details));
	await database.ready();
	await until(() => calls.length > 0);
	site.open().exec('create table users (name text)');
	await until(() => calls.length > 1);
	t.deepEqual(calls, [undefined, undefined]);
});
