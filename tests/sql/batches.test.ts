import {ChainEventEmitter, receive} from 'chainbus';
import pg from 'pg';
import {PostgresDatabase} from 'source/postgres/database.js';
import {Connection} from 'source/sqlite/connection.js';
import {SqliteDatabase} from 'source/sqlite/database.js';
import {gate, recordingLogger, until} from '../helpers/index.js';
import {place, test as onPostgres} from '../postgres/harness.js';
import {onBothDatabases} from './databases.js';

const range = count => Array.from({length: count}, (item, index) => index);

function replaceMethod(t, prototype, name, wrap) {
	const original = prototype[name];
	prototype[name] = wrap(original);
	t.teardown(() => {
		prototype[name] = original;
	});
}

/** Gives the texts of all statements from now on. */
function recordStatements(t, prototype) {
	const texts = [];
	replaceMethod(
		t,
		prototype,
		'query',
		query =>
			function (statement, ...rest) {
				texts.push(statement.text ?? statement);
				return query.call(this, statement, ...rest);
			},
	);
	return texts;
}

function application(t, {entry, address}, define) {
	const {logger, errors} = recordingLogger();
	const executor = new entry.QueueExecutor({...address, logger, connectTimeout: 60_000});
	t.teardown(() => executor.close());
	const bus = new ChainEventEmitter({executor, logger});
	define(bus);
	async function startWorker(options = {}) {
		const worker = await entry.startWorker(bus, {...address, logger, concurrency: 100, ...options});
		t.teardown(() => worker.close({timeout: 0}));
	}

	return {bus, executor, errors, startWorker};
}

/** Gives a function that tells how many commits there have been since. On PostgreSQL only a write takes a number. */
async function countCommits(t, {kind, query}) {
	if (kind === 'sqlite') {
		const texts = recordStatements(t, Connection.prototype);
		return () => texts.filter(text => text === 'commit').length;
	}

	const latest = async () => Number((await query('select txid_current() as number'))[0].number);
	const first = await latest();
	return async () => (await latest()) - first;
}

const fiveSteps = range(5).map(index => ({name: `step ${index}`, func: value => value + 1}));

onBothDatabases('concurrent jobs share the commits of their adding, taking, checkpoints and ends', async (t, site) => {
	const {bus, startWorker} = application(t, site, bus => bus.work('e', fiveSteps));
	await startWorker();
	const commits = await countCommits(t, site);
	const results = await Promise.all(range(300).map(index => bus.emitAsync('e', index)));
	t.deepEqual(
		results,
		range(300).map(index => index + 5),
	);
	const count = await commits();
	t.true(count >= 7 && count < 210, `2,100 writes took ${count} commits`);
});

onBothDatabases('jobs with keys and subscribers share their commits too', async (t, site) => {
	let heard = 0;
	const {bus, startWorker} = application(t, site, bus => {
		bus.work('e', fiveSteps[0], {key: index => index % 100});
		bus.subscribe('e', {name: 'hear', func: () => heard++}, {key: ({data}) => data % 100});
	});
	await startWorker();
	const commits = await countCommits(t, site);
	await Promise.all(range(300).map(index => bus.emitAsync('e', index)));
	await until(() => heard === 300);
	const count = await commits();
	t.true(count >= 5 && count < 180, `1,800 writes took ${count} commits`);
});

onBothDatabases("no job's text harms the others of its batch", async (t, site) => {
	const hostile = ['\0', '\uD800', '\uDC00\uD800', '\\u0000', '\'"); --', '$1', 'plain'];
	const {bus, executor, errors, startWorker} = application(t, site, bus => {
		const fail = text => {
			throw new Error(text);
		};

		for (const text of hostile) {
			bus.work(`echo ${text}`, [{name: text, func: input => input}, receive(`m${text}`)], {key: () => text});
			bus.work(`fail ${text}`, {name: text, func: fail});
		}
	});
	const echoes = hostile.map(text => bus.emitAsync(`echo ${text}`, text, {id: text}));
	const failures = hostile.map(text => bus.emitAsync(`fail ${text}`, text).catch(({message}) => message));
	await until(async () => (await executor.jobs()).jobs.length === 2 * hostile.length);
	await Promise.all(hostile.map(text => bus.send(`echo ${text}`, text, `m${text}`, text, {key: text})));
	await startWorker();
	t.deepEqual(
		await Promise.all(echoes),
		hostile.map(text => ({input: text, message: text})),
	);
	t.deepEqual(await Promise.all(failures), hostile);
	t.deepEqual(errors, []);
});

onBothDatabases(
	'a job that the database will not store fails alone, and the others keep their order',
	async (t, site) => {
		const started = [];
		const {bus, executor, startWorker} = application(t, site, bus => {
			bus.work('good', {name: 'note', func: index => started.push(index)});
			bus.work('bad', {name: 'note', func: index => started.push(index)});
		});
		await executor.jobs();
		await site.exec(
			site.kind === 'postgres'
				? `alter table ${site.table('jobs')} add check (event <> 'bad')`
				: `create trigger refuse before insert on ${site.table('jobs')} when new.event = 'bad'
				begin select raise(abort, 'refused'); end`,
		);
		const outcomes = await Promise.allSettled(range(5).map(index => bus.enqueue(index === 2 ? 'bad' : 'good', index)));
		t.deepEqual(
			outcomes.map(({status}) => status === 'fulfilled'),
			[true, true, false, true, true],
		);
		await startWorker({concurrency: 1});
		await until(() => started.length === 4);
		t.deepEqual(started, [0, 1, 3, 4]);
	},
);

onBothDatabases('polling alone finds jobs, keys, messages and results', async (t, site) => {
	const {prototype} = site.kind === 'postgres' ? PostgresDatabase : SqliteDatabase;
	replaceMethod(t, prototype, 'listen', () => () => () => {});
	const {bus, executor, startWorker} = application(t, site, bus => bus.work('e', receive('go'), {key: () => 'key'}));
	await startWorker({pollInterval: 50});
	const results = ['first', 'second'].map(id => bus.emitAsync('e', 0, {id}));
	for (const id of ['first', 'second']) {
		await until(async () => (await executor.job('e', id))?.status === 'delayed');
		await bus.send('e', id, 'go', id);
	}

	t.deepEqual(
		(await Promise.all(results)).map(({message}) => message),
		['first', 'second'],
	);
});

onBothDatabases('a key that a crash kept from being passed on is swept up', async (t, site) => {
	const second = gate();
	const {bus, startWorker} = application(t, site, bus =>
		bus.work('e', {name: 'open', func: second.open}, {key: () => 'key'}),
	);
	await Promise.all([bus.enqueue('e', 'first'), bus.enqueue('e', 'second')]);
	await site.exec(
		`update ${site.table('jobs')} set state = 'completed', has_key = false, finished_at = 1 where has_key`,
	);
	await startWorker();
	t.is(await second.promise, 'second');
});

onPostgres('on PostgreSQL: notices go out apart from the writes, and a plain job needs no transaction', async t => {
	const site = await place(t, bus => bus.work('e', fiveSteps));
	const {bus} = site.producer();
	await site.worker({concurrency: 10});
	await bus.emitAsync('e', 0);
	const texts = recordStatements(t, pg.Client.prototype);
	await Promise.all(range(20).map(index => bus.emitAsync('e', index)));
	await until(() => texts.some(text => text.includes('pg_notify')));
	const writes = texts.filter(text => /\b(insert|update|delete)\b/.test(text));
	t.true(writes.length >= 7);
	t.deepEqual([...writes.filter(text => /notify/i.test(text)), ...texts.filter(text => /^\s*begin/i.test(text))], []);
	t.deepEqual(await site.server.query('select tgname from pg_trigger'), []);
});
