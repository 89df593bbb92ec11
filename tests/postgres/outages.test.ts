import {migrate} from 'chainbus/postgres';
import pg from 'pg';
import {Scope} from 'source/common/cancellation.js';
import {rows, statement} from 'source/sql/database.js';
import {ProducerLink} from 'source/sql/link.js';
import {gate, recordingLogger, until} from '../helpers/index.js';
import {place, test} from './harness.js';
import {startPostgres} from './servers/index.js';

const patient = {connectTimeout: 60_000};
const linkTo = database => new ProducerLink(database, {queue: 'test', ...patient, ...recordingLogger()});

/** Gives the function that starts it again. */
async function stop(t, server) {
	await server.stop();
	let starting;
	const start = () => (starting ??= server.start());
	t.teardown(start);
	return start;
}

async function withCounter(site, options?) {
	await migrate(site.address);
	const table = `${site.schema}.counter`;
	await site.server.query(`create table ${table} as select 0 as n`);
	return {
		database: site.database(options),
		increment: statement(`update ${table} set n = n + 1`),
		count: async () => (await site.server.query(`select n from ${table}`))[0].n,
	};
}

test('while the server is down a submission and a migration reject, and say where and why', async t => {
	const site = await place(t);
	await stop(t, site.server);
	const message = new RegExp(
		`^PostgreSQL at 127.0.0.1:${site.server.port} is unreachable: .*ECONNREFUSED.* \\(waited 1500 ms\\)$`,
	);
	const expected = {code: 'POSTGRES_UNREACHABLE', message};
	await Promise.all([
		t.throwsAsync(site.producer({connectTimeout: 1500}).bus.emitAsync('double', 2), expected),
		t.throwsAsync(migrate({...site.address, connectTimeout: 1500}), expected),
	]);
});

test('a worker starts while the server is down, logs that once, and works when it is back', async t => {
	const site = await place(t);
	const start = await stop(t, site.server);
	const {errors} = await site.worker({connectTimeout: 100});
	const result = site.producer(patient).bus.emitAsync('double', 2);
	await until(() => errors.length > 0);
	await start();
	t.is(await result, 4);
	t.is(errors.length, 1);
	t.regex(errors[0].message, /the worker cannot reach PostgreSQL, and keeps trying/);
});

for (const [what, disturb] of Object.entries({
	'a crash of the server': server => server.crash().then(server.start),
	'terminated connections': server => server.terminateConnections(),
})) {
	test(`a running job and its caller get through ${what}, and no step runs twice`, async t => {
		const calls = [];
		const disturbed = gate();
		const site = await place(t, bus =>
			bus.work('order', [
				{name: 'first', func: () => calls.push('first') && disturbed.promise},
				{name: 'second', func: () => calls.push('second')},
			]),
		);
		await site.worker({lockDuration: 120_000});
		const result = site.producer(patient).bus.emitAsync('order');
		await until(() => calls.length > 0);
		await disturb(site.server);
		disturbed.open();
		t.is(await result, 2);
		t.deepEqual(calls, ['first', 'second']);
	});
}

test('a caller gets its result after an outage in which another call was given up on', async t => {
	const site = await place(t);
	const proxy = await site.proxy();
	const {bus, executor} = site.producer({connection: proxy.url, connectTimeout: 2000});
	await site.producer().bus.enqueue('double', 2, {id: 'A'});
	await until(() => executor.job('double', 'A').catch(() => false));
	const result = executor.result('double', 'A');
	await executor.jobs();

	const start = await stop(t, site.server);
	await t.throwsAsync(bus.cancel('double', 'B'), {code: 'POSTGRES_UNREACHABLE'});
	await start();
	await site.worker();
	t.is(await result, 4);
});

test('a server that falls silent is given up on, and new connections find it again', async t => {
	const site = await place(t);
	const proxy = await site.proxy();
	const options = {connection: proxy.url, connectTimeout: 1000};
	await site.worker(options);
	const {bus, executor} = site.producer(options);
	await until(() => executor.jobs().catch(() => false));

	proxy.silence();
	await t.throwsAsync(bus.enqueue('double', 1), {code: 'POSTGRES_UNREACHABLE', message: /no answer/});
	proxy.resume();
	await until(() => bus.enqueue('double', 2, {id: 'A'}).catch(() => false));
	t.is(await site.producer().executor.result('double', 'A'), 4);
});

test('closing does not wait for a silent server', async t => {
	const site = await place(t);
	const proxy = await site.proxy();
	const database = site.database({connection: proxy.url, connectTimeout: 600_000});
	await database.ready();
	proxy.silence();
	const pending = t.throwsAsync(database.read(statement('select 1')), {message: /closed/});
	database.notify('topic');
	await database.close();
	await pending;
	await until(() => proxy.connections === 0);
});

test('an operation whose answer was lost is told that it may have run', async t => {
	const site = await place(t);
	const proxy = await site.proxy();
	const {database, increment, count} = await withCounter(site, {connection: proxy.url});
	const told = [];
	void proxy.dropAnswer(/n \+ 1/);
	await linkTo(database).persist(new Scope(), async mayHaveRun => {
		told.push(mayHaveRun);
		return mayHaveRun || database.write(increment);
	});
	t.deepEqual(told, [false, true]);
	t.is(await count(), 1);
});

test('a statement that misses its deadline behind a lock does not run later', async t => {
	const site = await place(t);
	const {database, increment, count} = await withCounter(site, {connectTimeout: 1000});
	await until(() =>
		database.ready().then(
			() => true,
			() => false,
		),
	);
	const holder = new pg.Client(site.server.url);
	t.teardown(() => holder.end());
	await holder.connect();
	await holder.query(`begin; select from ${site.schema}.counter for update`);

	await t.throwsAsync(database.write(increment), {code: 'ETIMEDOUT'});
	await until(async () => (await site.server.query('select 1 from pg_locks where not granted')).length === 0);
	await holder.query('commit');
	t.is(await count(), 0);
});

test('a statement that is slower than the deadline gets through in the end', async t => {
	const site = await place(t);
	const database = site.database({connectTimeout: 1000});
	let tries = 0;
	await linkTo(database).persist(new Scope(), () => (tries++, database.read(statement('select pg_sleep(1.5)'))));
	t.true(tries > 1);
});

test('a process that stalls inside a transaction loses its locks, and repeats it later', async t => {
	const site = await place(t);
	const {database, increment, count} = await withCounter(site);
	let runs = 0;
	await linkTo(database).persist(new Scope(), () =>
		database.run('transaction', function* () {
			yield increment;
			if (runs++ === 0) {
				Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 4000);
			}
		}),
	);
	t.regex(site.server.log(), /terminating connection due to idle-in-transaction timeout/);
	t.is(await count(), 1);
});

test('transactions that deadlock are repeated', async t => {
	const site = await place(t);
	const database = site.database();
	await database.write(statement(`create sequence ${site.schema}.arrivals`));
	let runs = 0;
	const locking = (first, second) =>
		linkTo(database).persist(new Scope(), () =>
			database.run('transaction', function* () {
				runs++;
				yield* rows(`select pg_advisory_xact_lock($1)`, first);
				yield* rows(`select nextval('${site.schema}.arrivals')`);
				while ((yield* rows(`select 1 from ${site.schema}.arrivals where last_value > 1`)).length === 0) {
					// Both have their first lock before either asks for its second.
				}

				yield* rows('select pg_advisory_xact_lock($1)', second);
			}),
		);

	await Promise.all([locking(1, 2), locking(2, 1)]);
	t.true(runs > 2);
});

test('a read-only server refuses a submission for the moment, and a worker sits that out', async t => {
	const site = await place(t);
	const {errors} = await site.worker();
	await site.server.setReadOnly(true);
	t.teardown(() => site.server.setReadOnly(false));
	const refused = site.producer({connectTimeout: 2000}).bus.enqueue('double', 1);
	await t.throwsAsync(refused, {code: '25006', message: /refused: .*read-only transaction/});

	const result = site.producer(patient).bus.emitAsync('double', 2);
	await until(() => errors.length > 0);
	await site.server.setReadOnly(false);
	t.is(await result, 4);
	t.regex(errors[0].message, /PostgreSQL refuses the worker's statements, and it keeps trying/);
});

test('a connection that answers that it is read-only is discarded, so a host name that has moved is followed', async t => {
	const site = await place(t);
	const promoted = await startPostgres();
	t.teardown(() => promoted.dispose());
	await migrate({...site.address, connection: promoted.url});
	const proxy = await site.proxy();
	const {bus} = site.producer({...patient, connection: proxy.url});
	await bus.enqueue('double', 1);

	await site.server.setReadOnly(true);
	t.teardown(() => site.server.setReadOnly(false));
	proxy.pointAt(promoted);
	await bus.enqueue('double', 2, {id: 'A'});
	t.like(await site.producer({connection: promoted.url}).executor.job('double', 'A'), {status: 'waiting'});
});
