import test from 'ava';
import {parallel, sequence, sleep} from 'chainbus';
import {transactional} from 'chainbus/postgres';
import {explore} from 'chainbus/testing';
import {gate, never, rejection, setup, until} from '../helpers/index.js';
import {note, onPostgres, onSqlite} from './harness.js';
import {startWithTable} from './tables.js';

/** Its `start` gives `define` the function that writes to the site's table. */
const withTable = (title, play) =>
	onPostgres(title, (t, start) => play(t, (define, options) => startWithTable(start, define, options)));

/** Writes its name, and then does whatever else. */
const writing = (insert, name, then = (_input, _context) => {}) =>
	transactional(name, async (input, context) => {
		await insert(context.client, name);
		return then(input, context);
	});

const failing = {name: 'fail', func: () => Promise.reject(new Error('refused'))};

withTable("a step's writes show only once it has ended, and its output goes on", async (t, start) => {
	const [wrote, busy] = [gate(), gate()];
	const {bus, written, errors, warnings} = await start((bus, insert) => {
		const write = writing(insert, 'write', async n => wrote.open() ?? (await busy.promise) ?? n + 1);
		bus.work(
			'e',
			sequence()
				.step(write)
				.step(writing(insert, 'hand on'))
				.step('double', n => n * 2),
		);
	});
	const result = bus.emitAsync('e', 1);
	await wrote.promise;
	t.deepEqual(await written(), []);
	busy.open();
	t.is(await result, 4);
	t.deepEqual(await written(), ['write', 'hand on']);
	t.deepEqual([...errors, ...warnings], []);
});

withTable('an attempt that throws writes nothing, and `retry` makes another', async (t, start) => {
	const {bus, written} = await start((bus, insert) =>
		bus.work('e', {
			...writing(insert, 'write', (_input, {attempt}) => (attempt < 3 ? failing.func() : attempt)),
			retry: 2,
		}),
	);
	t.is(await bus.emitAsync('e'), 3);
	t.deepEqual(await written(), ['write']);
});

withTable('an output that cannot travel fails the step, which writes nothing', async (t, start) => {
	const {bus, written} = await start((bus, insert) =>
		bus.work(
			'e',
			writing(insert, 'write', () => () => {}),
		),
	);
	await t.throwsAsync(bus.emitAsync('e'), {message: /output of step "write"/});
	t.deepEqual(await written(), []);
});

withTable('a last output that nobody waits for commits although it cannot travel', async (t, start) => {
	const {bus, idle, written, warnings} = await start((bus, insert) =>
		bus.work(
			'e',
			transactional('write', (_input, {client}) => insert(client, 'write')),
		),
	);
	await bus.enqueue('e');
	await idle();
	t.deepEqual(await written(), ['write']);
	t.is(warnings.length, 1);
});

withTable('a swallowed error fails the step, unless a savepoint has made up for it', async (t, start) => {
	const {bus, written} = await start((bus, insert) =>
		bus.work(
			'e',
			writing(insert, 'write', async (recovers, {client}) => {
				await client.query('savepoint risky');
				await client.query('select 1 / 0').catch(() => recovers && client.query('rollback to savepoint risky'));
			}),
		),
	);
	await t.throwsAsync(bus.emitAsync('e', false), {message: /step "write" failed and its error was caught/});
	t.deepEqual(await written(), []);
	await bus.emitAsync('e', true);
	t.deepEqual(await written(), ['write']);
});

withTable('a constraint that fails at the commit fails the step', async (t, start) => {
	let calls = 0;
	const {bus, server, table, written} = await start((bus, insert) =>
		bus.work(
			'e',
			writing(insert, 'write', (_input, {client}) => ++calls && insert(client, 'write').then(() => {})),
		),
	);
	await server.query(`alter table ${table} add unique (note) deferrable initially deferred`);
	await t.throwsAsync(bus.emitAsync('e'), {message: /duplicate key/});
	t.deepEqual(await written(), []);
	t.is(calls, 1);
});

withTable('a duplicate key fails the step at once', async (t, start) => {
	let calls = 0;
	const {bus, server, table} = await start((bus, insert) =>
		bus.work(
			'e',
			writing(insert, 'write', (_input, {client}) => ++calls && insert(client, 'write')),
		),
	);
	await server.query(`alter table ${table} add unique (note)`);
	await t.throwsAsync(bus.emitAsync('e'), {code: '23505'});
	t.is(calls, 1);
});

withTable('the client cannot end the transaction or itself', async (t, start) => {
	const {bus, written} = await start((bus, insert) =>
		bus.work(
			'e',
			writing(insert, 'write', (text, {client}) =>
				text === 'close' ? client.end() : client.query(text).then(() => {}),
			),
		),
	);
	for (const text of [
		'COMMIT',
		' begin',
		'rollback',
		'select 1; rollback',
		'-- note\nBEGIN; select 1',
		'/* a */ end',
	]) {
		await t.throwsAsync(bus.emitAsync('e', text), {message: /cannot begin or end a transaction/});
	}

	await t.throwsAsync(bus.emitAsync('e', 'close'), {message: /is given back when the step ends/});

	// Comments can be nested, which hides this one until the step is to commit.
	await t.throwsAsync(bus.emitAsync('e', '/* /* a */ */ rollback'), {message: /has ended its transaction itself/});
	t.deepEqual(await written(), []);
	await bus.emitAsync('e', "select '; commit', e'\\'; end'; do $$ begin perform 1; end $$");
	t.deepEqual(await written(), ['write']);
});

withTable('a library may release the client, and the step goes on', async (t, start) => {
	const {bus, written} = await start((bus, insert) =>
		bus.work(
			'e',
			writing(insert, 'first', (_input, {client}) => client.release() ?? insert(client, 'second').then(() => {})),
		),
	);
	await bus.emitAsync('e');
	t.deepEqual(await written(), ['first', 'second']);
});

withTable('a commit without an undo is warned of when it could be made again', async (t, start) => {
	const {bus, executor, warnings, rest} = await start((bus, insert) => {
		const write = writing(insert, 'write');
		bus.work('resumes', [write, failing]);
		bus.work('starts afresh', [write, {name: 'hold', func() {}, undo() {}}, failing]);
		bus.work('cancelled', [write, sleep('rest', 600_000)]);
	});
	await t.throwsAsync(bus.emitAsync('resumes'));
	t.deepEqual(warnings, []);
	await t.throwsAsync(bus.emitAsync('starts afresh'));
	await bus.enqueue('cancelled', 1, {id: 'A'});
	await rest('cancelled', 'A');
	await bus.cancel('cancelled', 'A');
	await t.throwsAsync(executor.result('cancelled', 'A'));
	t.deepEqual(
		warnings.map(warning => /event "(.*)" has ended without undoing what step "write" committed/.exec(warning)?.[1]),
		['starts afresh', 'cancelled'],
	);
});

withTable('the client cannot be used after the step', async (t, start) => {
	let kept;
	const {bus} = await start(bus =>
		bus.work(
			'e',
			transactional('keep', (_input, {client}) => void (kept = client)),
		),
	);
	await bus.emitAsync('e');
	await t.throwsAsync(kept.query('select 1'), {message: /`client` of step "keep" was used after the step had ended/});
});

withTable('a timeout rolls back at once, frees the locks, and lets the following attempt commit', async (t, start) => {
	const {bus, written} = await start((bus, insert) => {
		const write = writing(insert, 'write', async (_input, {client, attempt}) => {
			await client.query('select pg_advisory_xact_lock(1)');
			return attempt === 1 ? never() : attempt === 2 ? client.query('select pg_sleep(600)') : 'done';
		});
		bus.work('e', {...write, timeout: 500, retry: 20});
	});
	t.is(await bus.emitAsync('e'), 'done');
	t.deepEqual(await written(), ['write']);
});

withTable('the server is told of the time limit too, which is a minute by default', async (t, start) => {
	const step = transactional(
		'ask',
		async (_input, {client}) => (await client.query('show idle_in_transaction_session_timeout')).rows[0],
	);
	const {bus} = await start(bus => bus.work('e', step));
	t.is(step.timeout, 60_000);
	t.deepEqual(await bus.emitAsync('e'), {idle_in_transaction_session_timeout: '61s'});
});

/** Makes each commit of the table wait for the advisory lock 2, and takes that. Gives the function that frees it. */
async function holdCommits({server, table, connect}) {
	await server.query(`create function wait_${table}() returns trigger language plpgsql as 'begin perform pg_advisory_xact_lock(2); return null; end';
		create constraint trigger waits after insert on ${table} deferrable initially deferred for each row execute function wait_${table}()`);
	const holder = await connect();
	await holder.run('select pg_advisory_lock(2)');
	return {
		isWaiting: () =>
			until(
				async () => (await server.query(`select from pg_locks where locktype = 'advisory' and not granted`)).length > 0,
			),
		free: () => holder.run('select pg_advisory_unlock(2)'),
	};
}

withTable('a timeout no longer counts once the function has returned', async (t, start) => {
	const site = await start((bus, insert) => bus.work('e', {...writing(insert, 'write'), timeout: 1500}), {
		connectTimeout: 30_000,
	});
	const commits = await holdCommits(site);
	const result = site.bus.emitAsync('e', 'done');
	await commits.isWaiting();
	await site.server.query('select pg_sleep(1.6)');
	await commits.free();
	t.is(await result, 'done');
	t.deepEqual(await site.written(), ['write']);
});

for (const [hasUndo, expected] of [
	[false, ['write']],
	[true, ['write', 'erase', 'write']],
]) {
	withTable(
		`a branch that is given up on during its commit stands once, ${hasUndo ? 'with' : 'without'} an undo`,
		async (t, start) => {
			const [sibling, attempts] = [gate(), []];
			const site = await start(
				(bus, insert) => {
					const undo = hasUndo ? (_output, {submit}) => submit(writing(insert, 'erase')) : undefined;
					const other = {name: 'other', func: () => (attempts.push(1) === 1 ? sibling.promise : 'fine')};
					bus.work('e', {...parallel('both', [{...writing(insert, 'write'), undo}, other]), retry: 1});
				},
				{connectTimeout: 30_000},
			);
			const commits = await holdCommits(site);
			const result = site.bus.emitAsync('e', 1);
			await commits.isWaiting();
			sibling.fail(new Error('refused'));
			await until(() => attempts.length === 2);
			await commits.free();
			t.deepEqual(await result, [1, 'fine']);
			t.deepEqual(await site.written(), expected);
		},
	);
}

withTable('a cancel that comes during the commit waits for it, and the step is undone', async (t, start) => {
	const site = await start(
		(bus, insert) =>
			bus.work('e', [
				{...writing(insert, 'write'), undo: (_output, {submit}) => submit(writing(insert, 'erase'))},
				sleep('rest', 600_000),
			]),
		{connectTimeout: 30_000},
	);
	const commits = await holdCommits(site);
	await site.bus.enqueue('e', 1, {id: 'A'});
	await commits.isWaiting();
	const cancelled = site.bus.cancel('e', 'A');
	await commits.free();
	t.true(await cancelled);
	await site.idle();
	t.deepEqual(await site.written(), ['write', 'erase']);
});

for (const level of ['read committed', 'repeatable read', 'serializable']) {
	/** Its worker hears of nothing but through the fence, unless it renews often. */
	async function startStep(start, options) {
		const [wrote, busy, calls] = [gate(), gate(), []];
		const site = await start((bus, insert) => {
			const write = transactional('write', async (_input, {client}) => {
				await client.query(`set transaction isolation level ${level}`);
				await insert(client, `write ${calls.push(1)}`);
				wrote.open();
				await busy.promise;
			});
			bus.work('e', write);
		}, options);
		await site.bus.enqueue('e', 1, {id: 'A'});
		await wrote.promise;
		const query = text => site.server.query(text.replace('jobs', `${site.address.schema}.jobs`));
		return {...site, query, goOn: busy.open};
	}

	withTable(`a step commits although its lock was renewed meanwhile, in ${level}`, async (t, start) => {
		const {query, goOn, executor, written} = await startStep(start, {lockDuration: 2000});
		const leaseUntil = async () => (await query('select lease_until from jobs'))[0].lease_until;
		const first = await leaseUntil();
		await until(async () => (await leaseUntil()) !== first);
		goOn();
		await executor.result('e', 'A');
		t.deepEqual(await written(), ['write 1']);
	});

	withTable(
		`a step whose job was cancelled writes nothing, though its worker has not heard, in ${level}`,
		async (t, start) => {
			const {query, goOn, executor, written} = await startStep(start, {lockDuration: 600_000});
			await query(`update jobs set cancel_mark = 'unheard'`);
			goOn();
			await t.throwsAsync(executor.result('e', 'A'), {name: 'AbortError'});
			t.deepEqual(await written(), []);
		},
	);

	withTable(`a step whose job has gone to another worker writes nothing, in ${level}`, async (t, start) => {
		const {query, goOn, executor, written, worker} = await startStep(start, {lockDuration: 600_000, concurrency: 1});
		const [{token}] = await query('select token from jobs');
		await worker({stalledInterval: 50});

		// The first worker may renew its lock before the second has looked.
		await until(async () => {
			await query(`update jobs set lease_until = 0 where token = '${token}'`);
			return ![token, null].includes((await query('select token from jobs'))[0].token);
		});
		goOn();
		await executor.result('e', 'A');
		await until(
			async () => (await query(`select from pg_stat_activity where state = 'idle in transaction'`)).length === 0,
		);
		t.deepEqual(await written(), ['write 2']);
	});
}

withTable('a cancel aborts a step that is under way, which writes nothing', async (t, start) => {
	const wrote = gate();
	const {bus, written, server} = await start(
		(bus, insert) =>
			bus.work(
				'e',
				writing(insert, 'write', () => wrote.open() ?? never()),
			),
		{lockDuration: 2000},
	);
	const failure = rejection(bus.emitAsync('e', 1, {id: 'A'}));
	await wrote.promise;
	await bus.cancel('e', 'A');
	t.like(await failure, {name: 'AbortError'});
	await until(
		async () => (await server.query(`select from pg_stat_activity where state = 'idle in transaction'`)).length === 0,
	);
	t.deepEqual(await written(), []);
});

withTable('a worker that is closed in mid-step writes nothing, and the next one does', async (t, start) => {
	let calls = 0;
	const site = await start(
		(bus, insert) =>
			bus.work(
				'e',
				writing(insert, 'write', () => (++calls === 1 ? never() : 'done')),
			),
		{isWorking: false},
	);
	const {worker} = await site.worker();
	const result = site.bus.emitAsync('e');
	await until(() => calls === 1);
	await worker.close({timeout: 0});
	await site.worker();
	t.is(await result, 'done');
	t.deepEqual(await site.written(), ['write']);
});

withTable('a retried job does not repeat a branch that has committed', async (t, start) => {
	let isBroken = true;
	const {bus, executor, written} = await start((bus, insert) =>
		bus.work(
			'e',
			parallel('both', [[writing(insert, 'write'), {name: 'flaky', func: () => (isBroken ? failing.func() : 'done')}]]),
		),
	);
	await t.throwsAsync(bus.emitAsync('e', 1, {id: 'A'}));
	isBroken = false;
	await executor.retry('e', 'A');
	t.deepEqual(await executor.result('e', 'A'), ['done']);
	t.deepEqual(await written(), ['write']);
});

withTable('a retried job commits anew what was undone', async (t, start) => {
	let isBroken = true;
	const {bus, executor, written} = await start((bus, insert) =>
		bus.work('e', [
			{...writing(insert, 'write'), undo: (_output, {submit}) => submit(writing(insert, 'erase'))},
			{name: 'flaky', func: () => (isBroken ? failing.func() : 'done')},
		]),
	);
	await t.throwsAsync(bus.emitAsync('e', 1, {id: 'A'}));
	isBroken = false;
	await executor.retry('e', 'A');
	await executor.result('e', 'A');
	t.deepEqual(await written(), ['write', 'erase', 'write']);
});

withTable("what a step emits with its client is held to the step's commit", async (t, start) => {
	const effects = [];
	const {bus, idle} = await start(
		bus => {
			bus.work('mail', note(effects));
			bus.subscribe('news', {name: 'hear', func: ({data}) => void effects.push(data)});
			const tell = transactional('tell', async (_input, {client, attempt, emitAsync}) => {
				await bus.enqueue('mail', `mail ${attempt}`, {transaction: client});
				await emitAsync('news', `news ${attempt}`, {transaction: client});
				return attempt === 1 ? failing.func() : undefined;
			});
			bus.work('e', {...tell, retry: 1});
		},
		{pollInterval: 600_000},
	);
	await bus.emitAsync('e');
	await until(() => effects.length === 2);
	await idle();
	t.deepEqual(effects.sort(), ['mail 2', 'news 2']);
});

withTable('far more steps than connections all commit, and those that wait use up no timeout', async (t, start) => {
	const site = await start(
		(bus, insert) => {
			const write = writing(insert, 'write', (_input, {client}) =>
				client.query('select pg_sleep(0.02)').then(() => {}),
			);
			bus.work(
				'e',
				parallel('both', [
					{...write, timeout: 2000},
					{...write, timeout: 2000},
				]),
			);
		},
		{isWorking: false},
	);
	await site.worker({concurrency: 100, connection: {...site.server.connection, max: 2}});
	await Promise.all(Array.from({length: 120}, (_, n) => site.bus.emitAsync('e', n)));
	t.is((await site.written()).length, 240);
});

withTable('steps that hold all connections can wait for children that need one', async (t, start) => {
	const site = await start(
		(bus, insert) => {
			bus.work('child', writing(insert, 'child'));
			bus.work(
				'parent',
				writing(insert, 'parent', (n, {emitAsync}) => emitAsync('child', n)),
			);
		},
		{isWorking: false},
	);
	await site.worker({connection: {...site.server.connection, max: 2}});
	await Promise.all(Array.from({length: 6}, (_, n) => site.bus.emitAsync('parent', n)));
	t.is((await site.written()).length, 12);
});

withTable('steps that deadlock or cannot be serialized run again without a `retry`', async (t, start) => {
	const {bus, written} = await start((bus, insert, table) =>
		bus.work(
			'e',
			transactional('count', async (_input, {client}) => {
				await client.query('set transaction isolation level serializable');
				const {rows} = await client.query(`select count(*), pg_sleep(0.02) from ${table}`);
				await insert(client, rows[0].count);
			}),
		),
	);
	await Promise.all([1, 2, 3, 4].map(() => bus.emitAsync('e')));
	t.deepEqual(await written(), ['0', '1', '2', '3']);
});

withTable('uses that could not be exactly once are refused', async (t, start) => {
	const {bus, written, errors} = await start((bus, insert) => {
		const write = writing(insert, 'write');
		bus.work('called', {name: 'outer', func: write.func});
		bus.work(
			'nested',
			writing(insert, 'outer', (_input, {submit}) => submit(write)),
		);
		bus.work('detached', {name: 'main', func() {}, tasks: {...write, detached: true}});
	});
	await t.throwsAsync(bus.emitAsync('called'), {message: /has to be a step of its own/});
	await t.throwsAsync(bus.emitAsync('nested'), {message: /the two would not commit together/});
	await bus.emitAsync('detached');
	await until(() => errors.length > 0);
	t.regex(errors[0].error.message, /cannot be in a detached task/);
	t.deepEqual(await written(), []);
});

const onlyOnPostgres = {
	name: 'TypeError',
	message: /step "write", which is transactional, to run on a worker of chainbus\/postgres/,
};

test('in process a transactional step fails with an error that says where it runs', async t => {
	const {bus} = setup();
	bus.work(
		'e',
		transactional('write', () => t.fail()),
	);
	await t.throwsAsync(bus.emitAsync('e'), onlyOnPostgres);
});

onSqlite('a transactional step fails with an error that says where it runs', async (t, start) => {
	const {bus} = await start(bus =>
		bus.work(
			'e',
			transactional('write', () => t.fail()),
		),
	);
	await t.throwsAsync(bus.emitAsync('e'), onlyOnPostgres);
});

test('`explore` refuses a transactional step', async t => {
	await t.throwsAsync(
		explore(() => ({work: transactional('write', () => {}), check() {}})),
		{
			instanceOf: TypeError,
			message: /`explore` has no database, got step "write"/,
		},
	);
});

test('`transactional` checks its arguments', t => {
	t.throws(() => transactional('', () => {}), {message: /`name`/});
	t.throws(() => transactional('write'), {message: /`func` of step "write"/});
});
