import test from 'ava';
import {ChainEventEmitter, Executor} from 'chainbus';
import {QueueExecutor as RedisExecutor} from 'chainbus/bullmq';
import {fromDrizzle, fromKnex, fromKysely, fromPostgresJs, fromPrisma} from 'chainbus/postgres';
import pg from 'pg';
import {freePort, host} from '../bullmq/servers/redis.js';
import {gate, setup} from '../helpers/index.js';
import {note, onBoth, onPostgres, onSqlite} from './harness.js';

const refusal = message => ({instanceOf: TypeError, message});
const cannotTakePart = refusal(/`transaction` to be left out, as only a QueueExecutor of chainbus\/postgres/);
const noWorker = {isWorking: false};

const otherExecutors = {
	'the in-process executor': () => new Executor(),
	"an executor of the user's own": () => ({submit: async () => {}, enqueue: async () => ({id: 'A'})}),
	Redis: async () => new RedisExecutor({connection: {host, port: await freePort()}, queue: 'test'}),
};

for (const [title, create] of Object.entries(otherExecutors)) {
	test(`${title} refuses a transaction before any handler runs`, async t => {
		const {bus, calls, pass} = setup({executor: await create()});
		bus.on('*', pass('handler'));
		bus.work('work', note(calls));
		bus.subscribe('news', note(calls));
		await t.throwsAsync(bus.enqueue('work', 1, {transaction: {}}), cannotTakePart);
		await t.throwsAsync(bus.emitAsync('news', 1, {transaction: {}}), cannotTakePart);
		await t.throwsAsync(bus.emitSettled('news', 1, {transaction: {}}), cannotTakePart);
		t.deepEqual(calls, []);
	});
}

for (const title of ['the in-process executor', 'Redis']) {
	test(`${title} refuses a transaction without a bus too`, async t => {
		const executor = await otherExecutors[title]();
		await t.throwsAsync(executor.submit(note([]), 1, {event: 'e', transaction: {}}), cannotTakePart);
		await t.throwsAsync(executor.enqueue(note([]), 1, {event: 'e', transaction: {}}), cannotTakePart);
	});
}

const notForEmit = refusal(/`transaction` to be given to `enqueue`, `emitAsync` or `emitSettled`/);

test('`emit` refuses a transaction, and still ignores any other third argument', t => {
	const {bus, calls, note} = setup();
	bus.listen('e', note('heard'));
	t.throws(() => bus.emit('e', 1, {transaction: {}}), notForEmit);
	t.throws(() => bus.group('g').emit('e', 1, {transaction: {}}), notForEmit);
	[1].forEach(bus.emit.bind(bus, 'e'));
	t.deepEqual(calls, ['heard']);
});

test("a step's `emit` refuses a transaction", async t => {
	const {bus} = setup();
	bus.work('e', {name: 'tell', func: (_input, {emit}) => emit('news', 1, {transaction: {}})});
	await t.throwsAsync(bus.emitAsync('e'), notForEmit);
});

test('a transaction that is undefined counts as left out', async t => {
	const {bus, warnings} = setup();
	bus.work('e', note([]));
	t.deepEqual(await bus.enqueue('e', 1, {id: 'A', transaction: undefined}), {id: 'A'});
	t.deepEqual(warnings, []);
});

for (const adapter of [fromDrizzle, fromKysely, fromKnex, fromPrisma, fromPostgresJs]) {
	test(`${adapter.name} refuses what is not of its library`, t => {
		for (const value of [undefined, null, 'tx', {}, Promise.resolve()]) {
			t.throws(() => adapter(value), refusal(/^Expected `transaction` to be what .*, got /));
		}
	});
}

const withoutResult = /one without Work, as no result can come before the commit/;

onBoth('an emit that would wait for Work is refused', async (t, start) => {
	const {bus, inTransaction} = await start(bus => bus.work('e', note([])), noWorker);
	await inTransaction(async transaction => {
		await t.throwsAsync(bus.emitAsync('e', 1, {transaction}), refusal(withoutResult));
		await t.throwsAsync(bus.emitSettled('e', 1, {transaction}), refusal(withoutResult));
	});
});

onBoth('Work that is set while an emit waits for a limit fails that emit', async (t, start) => {
	const [effects, busy] = [[], gate()];
	const {bus, inTransaction} = await start(() => {}, noWorker);
	bus.limit(['slow', 'e'], {concurrency: 1});
	bus.on('slow', () => busy.promise);
	bus.listen('e', () => {});
	bus.emit('slow');
	await inTransaction(async transaction => {
		const emitted = bus.emitAsync('e', 1, {transaction});
		bus.work('e', note(effects), {executor: {submit: async () => effects.push('submitted')}});
		busy.open();
		await t.throwsAsync(emitted, cannotTakePart);
	});
	t.deepEqual(effects, []);
});

onBoth('Work with an in-process executor of its own is refused', async (t, start) => {
	const {bus, inTransaction} = await start(bus => bus.work('e', note([]), {executor: new Executor()}), noWorker);
	await inTransaction(transaction => t.throwsAsync(bus.enqueue('e', 1, {transaction}), cannotTakePart));
});

onBoth('subscribers that would start in process, as the Work is disabled, are refused', async (t, start) => {
	const effects = [];
	const {executor, inTransaction} = await start(() => {}, noWorker);
	const bus = new ChainEventEmitter();
	bus.group('g').work('e', note(effects), {executor});
	bus.group('g').disable();
	bus.subscribe('e', note(effects));
	await inTransaction(transaction => t.throwsAsync(bus.enqueue('e', 1, {transaction}), cannotTakePart));
	await bus.drain();
	t.deepEqual(effects, []);
});

onBoth('what is no transaction is refused, also where nobody would hear of the event', async (t, start) => {
	const {bus, connect} = await start(() => {}, noWorker);
	for (const transaction of [null, true, 'tx', {}, Promise.resolve()]) {
		await t.throwsAsync(bus.emitAsync('e', 1, {transaction}), refusal(/^Expected `transaction` to be .*BEGIN.*, got /));
	}

	const {transaction} = await connect();
	await t.throwsAsync(bus.emitAsync('e', 1, {transaction}), refusal(/not inside a transaction$/));
});

/** A site whose tables exist, and whose event `e` has a handler that waits for `busy`. */
async function withBusyHandler(start) {
	const busy = gate();
	const site = await start(bus => {
		bus.on('e', (_data, _event, next) => busy.promise.then(() => next()));
		bus.work('e', note([]));
	}, noWorker);
	await site.executor.jobs();
	return {...site, busy};
}

onBoth('a transaction that has ended while the handlers ran is refused', async (t, start) => {
	const {bus, executor, connect, busy} = await withBusyHandler(start);
	const {transaction, begin, run} = await connect();
	await begin();
	const enqueued = bus.enqueue('e', 1, {transaction});
	const rolledBack = run('rollback');
	busy.open();
	await t.throwsAsync(enqueued, refusal(/not inside a transaction$|ended before/));
	await rolledBack;
	t.deepEqual((await executor.jobs()).jobs, []);
});

onBoth("an emit whose transaction was rolled back does not get into the connection's next one", async (t, start) => {
	const busy = gate();
	const {bus, executor, connect} = await start(bus => {
		bus.on('*', (_data, _event, next) => busy.promise.then(() => next()));
		bus.work('e', note([]));
		bus.subscribe('news', note([]));
	}, noWorker);
	await executor.jobs();
	const {transaction, begin, run} = await connect();
	const options = {transaction};
	await begin();
	const dropped = [bus.enqueue('e', 1, options), bus.emitAsync('news', 1, options)];
	await Promise.all([run('rollback'), begin()]);
	const kept = bus.enqueue('e', 2, {transaction, id: 'kept'});
	busy.open();
	await Promise.all([kept, ...dropped.map(emitted => t.throwsAsync(emitted, refusal(/ended before/)))]);
	await run('commit');
	t.like((await executor.jobs()).jobs, {length: 1, 0: {id: 'kept'}});
});

onSqlite('an emit that outlasts a synchronous transaction does not get into the next one', async (t, start) => {
	const {bus, connect, busy} = await withBusyHandler(start);
	const {transaction} = await connect();
	transaction.exec('begin');
	const enqueued = bus.enqueue('e', 1, {transaction});
	transaction.exec('commit');
	await Promise.resolve();
	transaction.exec('begin');
	busy.open();
	await t.throwsAsync(enqueued, refusal(/ended before/));
});

onBoth('a cancel, a message and a schedule refuse a transaction, and do nothing', async (t, start) => {
	const {bus, executor, inTransaction} = await start(bus => bus.work('e', note([])), noWorker);
	await bus.enqueue('e', 1, {id: 'A'});
	const refused = refusal(/`transaction` to be left out, as `\w+` cannot take part/);
	await inTransaction(async transaction => {
		await t.throwsAsync(bus.cancel('e', 'A', {transaction}), refused);
		await t.throwsAsync(executor.cancel('e', 'A', {transaction}), refused);
		await t.throwsAsync(bus.send('e', 'A', 'paid', 1, {transaction}), refused);
		await t.throwsAsync(executor.schedule('e', {id: 'daily', cron: '0 0 * * *', transaction}), refused);
	});
	t.like(await executor.job('e', 'A'), {status: 'waiting'});
	t.deepEqual(await executor.schedules(), []);
});

onPostgres('a Pool is refused, and so is a client that was never connected', async (t, start) => {
	const {bus, server} = await start(bus => bus.work('e', note([])), noWorker);
	const pool = new pg.Pool(server.connection);
	await t.throwsAsync(bus.enqueue('e', 1, {transaction: pool}), refusal(/got a Pool, which is no transaction/));
	await t.throwsAsync(
		bus.enqueue('e', 1, {transaction: new pg.Client(server.url)}),
		refusal(/not inside a transaction/),
	);
});

onPostgres('a client too old to tell its status is asked', async (t, start) => {
	const effects = [];
	const {bus, executor, connect} = await start(bus => bus.work('e', note(effects)));
	const {transaction, begin, run} = await connect();
	transaction.getTransactionStatus = undefined;
	await t.throwsAsync(bus.enqueue('e', 1, {transaction}), refusal(/not inside a transaction/));
	await begin();
	await bus.enqueue('e', 2, {transaction, id: 'A'});
	await run('commit');
	await executor.result('e', 'A');
	t.deepEqual(effects, [2]);
});

onPostgres('a transaction on another database is refused, whether or not that has the tables', async (t, start) => {
	const {bus, entry, address, server, connect, outbox} = await start(bus => bus.work('e', note([])), noWorker);
	await server.query('create database other');
	const elsewhere = {connection: server.url.replace(/postgres$/, 'other'), schema: address.schema};
	const {transaction, begin, run} = await connect(elsewhere);
	await begin();
	await t.throwsAsync(bus.enqueue('e', 1, {transaction}), refusal(/on the executor's database.*has no table/));
	await run('rollback');

	await entry.migrate(elsewhere);
	await begin();
	await t.throwsAsync(bus.enqueue('e', 1, {transaction}), refusal(/on the executor's database.*on another database/));
	t.deepEqual(await run(`select from ${outbox}`), []);
});

onSqlite('a transaction on another file is refused', async (t, start) => {
	const {bus, connect, newPlace} = await start(bus => bus.work('e', note([])), noWorker);
	for (const place of [newPlace(), {connection: ':memory:'}]) {
		const {transaction, begin} = await connect(place);
		await begin();
		await t.throwsAsync(bus.enqueue('e', 1, {transaction}), refusal(/on the executor's database/));
	}
});
