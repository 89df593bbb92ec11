import pg from 'pg';
import {gate, until} from '../helpers/index.js';
import {startPgBouncer, startProxy} from '../postgres/servers/index.js';
import {canTest} from '../helpers/stores.js';
import {note, onPostgres, withoutPolling} from './harness.js';

const noWorker = {isWorking: false};

onPostgres("the caller's transaction gets one statement, with one text parameter", async (t, start) => {
	const {bus, inTransaction} = await start(bus => ['a', 'b'].map(name => bus.subscribe('e', note([], name))));
	await inTransaction(async client => {
		const sent = [];
		const query = client.query.bind(client);
		client.query = (...parameters) => sent.push(parameters) && query(...parameters);
		await bus.emitAsync('e', 1, {transaction: client});
		t.is(sent.length, 1);
		t.regex(sent[0][0], /^insert into \S+outbox /);
		t.deepEqual(
			sent[0][1].map(value => typeof value),
			['string'],
		);
	});
});

onPostgres('an open transaction holds up no job, also none of its key or its id', async (t, start) => {
	const effects = [];
	const {bus, executor, connect, inTransaction, idle} = await start(bus =>
		bus.work('e', note(effects), {key: () => 'k'}),
	);
	const open = await connect();
	await open.begin();
	await bus.enqueue('e', 'same', {transaction: open.transaction, id: 'A'});
	await bus.enqueue('e', 'late', {transaction: open.transaction});

	await inTransaction(transaction => bus.enqueue('e', 'same', {transaction, id: 'A'}));
	await executor.result('e', 'A');
	await bus.emitAsync('e', 'plain');
	await open.run('commit');
	await idle();
	t.deepEqual(effects, ['same', 'plain', 'late']);
});

onPostgres('transactions that emit two keys in opposite orders do not deadlock', async (t, start) => {
	const effects = [];
	const {bus, connect, idle} = await start(bus => bus.work('e', note(effects), {key: key => key}));
	const [one, other] = [await connect(), await connect()];
	await Promise.all([one.begin(), other.begin()]);
	for (const [{transaction}, key] of [
		[one, 'a'],
		[other, 'b'],
		[one, 'b'],
		[other, 'a'],
	]) {
		await bus.enqueue('e', key, {transaction});
	}

	await Promise.all([one.run('commit'), other.run('commit')]);
	await idle();
	t.deepEqual(effects.sort(), ['a', 'a', 'b', 'b']);
});

onPostgres('an older event that commits late waits for the job of its key that runs', async (t, start) => {
	const [effects, busy] = [[], gate()];
	const {bus, executor, connect, inTransaction, idle} = await start(bus =>
		bus.work('e', {name: 'work', func: name => effects.push(name) && busy.promise}, {key: () => 'k'}),
	);
	const older = await connect();
	await older.begin();
	await bus.enqueue('e', 'older', {transaction: older.transaction, id: 'A'});
	await inTransaction(transaction => bus.enqueue('e', 'newer', {transaction}));
	await until(() => effects.length > 0);
	await older.run('commit');
	t.like(await executor.job('e', 'A'), {status: 'waiting', waitsFor: [{kind: 'key'}]});
	t.deepEqual(effects, ['newer']);
	busy.open();
	await idle();
	t.deepEqual(effects, ['newer', 'older']);
});

onPostgres('events of one key keep the order of their commits, over many callers and movers', async (t, start) => {
	const seen = [[], [], []];
	const site = await start(bus =>
		bus.work('e', {name: 'note', func: ({row, version}) => void seen[row].push(version)}, {key: ({row}) => row}),
	);
	await site.worker();
	const table = `${site.address.schema}.accounts`;
	await site.server.query(`create table ${table} as select row, 0 as version from generate_series(0, 2) as row`);
	await Promise.all(
		Array.from({length: 6}, async (_, caller) => {
			const {bus} = site.producer();
			const {transaction, begin, run} = await site.connect();
			for (let turn = 0; turn < 30; turn++) {
				await begin();
				const [data] = await run(`update ${table} set version = version + 1 where row = $1 returning *`, [
					(caller + turn) % 3,
				]);
				await bus.enqueue('e', data, {transaction});
				await run(turn % 5 === 4 ? 'rollback' : 'commit');
			}
		}),
	);
	await site.idle();
	const versions = Array.from({length: 48}, (_, index) => index + 1);
	t.deepEqual(seen, [versions, versions, versions]);
	t.deepEqual(site.errors, []);
});

for (const level of ['read committed', 'repeatable read', 'serializable']) {
	onPostgres(`the first use works with a Pool of one connection, inside ${level}`, async (t, start) => {
		const {producer, server, startWorking} = await start(bus => bus.work('e', note([])), noWorker);
		const pool = new pg.Pool({...server.connection, max: 1});
		const {bus, executor} = producer({connection: pool});
		const client = await pool.connect();
		await client.query(`begin isolation level ${level}; select 1`);
		await bus.enqueue('e', 1, {transaction: client, id: 'A'});
		await client.query('commit');
		await startWorking();
		t.is(await executor.result('e', 'A'), 1);
		client.release();
		await pool.end();
	});
}

onPostgres('a caller needs no right but to insert into the outbox', async (t, start) => {
	const {bus, executor, server, address, outbox, inTransaction} = await start(bus => bus.work('e', note([])));
	await server.query(
		`create role caller; grant usage on schema ${address.schema} to caller; grant insert on ${outbox} to caller`,
	);
	await inTransaction(async (transaction, run) => {
		await run('set local role caller');
		await bus.enqueue('e', 1, {transaction, id: 'A'});
	});
	t.is(await executor.result('e', 'A'), 1);
});

onPostgres('a timeout before the statement is sent leaves nothing in the transaction', async (t, start) => {
	const {bus, executor, inTransaction} = await start(bus => bus.work('e', note([])));
	await inTransaction(async (transaction, run) => {
		const slow = run('select pg_sleep(0.5)');
		await t.throwsAsync(bus.enqueue('e', 1, {transaction, timeout: 10}), {name: 'TimeoutError'});
		await slow;
		await bus.enqueue('e', 2, {transaction, id: 'kept'});
	});
	t.deepEqual(
		(await executor.jobs()).jobs.map(({id}) => id),
		['kept'],
	);
});

/** Calls `meanwhile` when the statement of `emit` is on its way. */
async function whileSending({connect, outbox, server, inTransaction}, emit, meanwhile) {
	const blocker = await connect();
	await blocker.run(`begin; lock table ${outbox} in share mode`);
	return inTransaction(async transaction => {
		const settled = Promise.allSettled([emit(transaction)]);
		await until(async () => (await server.query('select from pg_locks where not granted')).length > 0);
		meanwhile();
		await blocker.run('rollback');
		return (await settled)[0].status;
	});
}

for (const [method, event] of [
	['enqueue', 'work'],
	['emitAsync', 'news'],
]) {
	const define = bus => [bus.work('work', note([])), bus.subscribe('news', note([]))];

	onPostgres(`once the statement of ${method} is sent, its signal no longer counts`, async (t, start) => {
		const site = await start(define);
		const controller = new AbortController();
		const emit = transaction => site.bus[method](event, 1, {transaction, signal: controller.signal});
		t.is(await whileSending(site, emit, () => controller.abort()), 'fulfilled');
		t.is((await site.executor.jobs()).jobs.length, 1);
	});

	onPostgres(`destroy() while the statement of ${method} is on its way is warned of`, async (t, start) => {
		const site = await start(define);
		const emit = transaction => site.bus[method](event, 1, {transaction});
		t.is(await whileSending(site, emit, () => site.bus.destroy()), 'rejected');
		t.deepEqual(
			site.warnings.map(warning => /its jobs run if that commits/.test(warning)),
			[true],
		);
	});
}

onPostgres('a mover whose commit gets no answer makes each job once', async (t, start) => {
	const {producer, server, inTransaction, executor} = await start(bus => bus.work('e', note([])), noWorker);
	const proxy = await startProxy(server);
	t.teardown(() => proxy.dispose());
	const side = producer({connection: proxy.url});
	await side.executor.jobs();
	const dropped = proxy.dropAnswer(/commit\0/);
	await inTransaction(transaction => side.bus.enqueue('e', 1, {transaction}));
	await dropped;
	t.is((await side.executor.jobs()).jobs.length, 1);
	t.is((await executor.jobs()).jobs.length, 1);
});

onPostgres('an executor goes on taking transactions after the server has restarted', async (t, start) => {
	const {bus, executor, server, connect} = await start(bus => bus.work('e', note([])), noWorker);
	for (const id of ['before', 'after']) {
		const {transaction, begin, run} = await connect();
		await begin();
		await bus.enqueue('e', 1, {transaction, id});
		await run('commit');
		await server.restart();
	}

	t.deepEqual((await executor.jobs()).jobs.map(({id}) => id).sort(), ['after', 'before']);
});

onPostgres(
	'the commit of a library that does not tell of it is noticed without a poll of the workers',
	async (t, start) => {
		const effects = [];
		const {bus, entry, inTransaction} = await start(bus => bus.work('e', note(effects)), withoutPolling);
		await inTransaction((_client, run) =>
			bus.enqueue('e', 1, {transaction: entry.fromPrisma({$queryRawUnsafe: (text, value) => run(text, [value])})}),
		);
		await until(() => effects.length > 0);
		t.deepEqual(effects, [1]);
	},
);

if (canTest('pgbouncer')) {
	onPostgres('emits and transactional steps work behind PgBouncer', async (t, start) => {
		const site = await start(
			(bus, entry) =>
				entry
				&& bus.work(
					'e',
					entry.transactional(
						'ask',
						async (n, {client}) => (await client.query('select $1::int + 1 as n', [n])).rows[0].n,
					),
				),
			noWorker,
		);
		const bouncer = await startPgBouncer(site.server);
		t.teardown(() => bouncer.dispose());
		const through = {connection: bouncer.url};
		const {bus, executor} = await site.worker({
			...through,
			variant: site.entry,
			executorOptions: through,
			pollInterval: 50,
		});
		const {transaction, begin, run} = await site.connect(through);
		await begin();
		await bus.enqueue('e', 1, {transaction, id: 'A'});
		await run('commit');
		t.is(await executor.result('e', 'A'), 2);
	});
}
