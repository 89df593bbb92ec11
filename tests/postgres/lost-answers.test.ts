import assert from 'node:assert';
import {receive} from 'chainbus';
import {gate, rejection} from '../helpers/index.js';
import {onPostgres, shop, statusIs, until, withoutWorkers} from '../suite/harness/index.js';
import {defineSignups, others} from '../suite/harness/signups.js';

/** A job that a lost answer left behind would wait for this lock to run out, and a key for this sweep. */
const unforgiving = {lockDuration: 600_000, stalledInterval: 600_000, maxStalledCount: 0};

/** The statements that the last of a connection's has committed, if it has changed anything. */
function committedBy(statements) {
	const begun = statements.findLastIndex(text => text.startsWith('begin'));
	const ended = statements.slice(0, -1).findLastIndex(text => /^(commit|rollback)/.test(text));
	if (begun > ended) {
		return statements.at(-1) === 'commit' ? statements[begun + 1] : undefined;
	}

	return /\b(insert into|delete from|update \S+ (\w+ )?set)\b/.test(statements.at(-1)) ? statements.at(-1) : undefined;
}

/**
A site whose `bus`, `executor` and workers lose the answer to every other commit of each kind, beginning with the first.
So each write is carried out, and then sent again. `direct` is a producer that loses nothing.
*/
async function lossy(t, start, define) {
	const site = await start(define, withoutWorkers);
	await site.executor.jobs();
	const proxy = await site.proxy();
	const counts = new Map();
	proxy.dropAnswersWhere(statements => {
		const kind = committedBy(statements);
		return kind !== undefined && counts.set(kind, (counts.get(kind) ?? 0) + 1).get(kind) % 2 === 1;
	});
	t.teardown(() => assert.ok(counts.size > 0, 'No answer was lost'));
	const options = {connection: proxy.connection, connectTimeout: 30_000};
	return {
		...site,
		...site.producer(options),
		direct: site,
		producer: more => site.producer({...options, ...more}),
		worker: more => site.worker({...options, ...unforgiving, executorOptions: options, ...more}),
	};
}

onPostgres('each submission is one job, and no step runs twice', async (t, start) => {
	const {define, effects} = shop();
	const {producer, worker} = await lossy(t, start, define);
	const {bus, warnings} = producer({keep: 0});
	await worker();
	for (const id of [undefined, 'x']) {
		t.is(await bus.emitAsync('order', 1, {id}), 'shipped');
	}

	t.deepEqual([effects, warnings], [['reserve', 'charge', 'ship', 'reserve', 'charge', 'ship'], []]);
});

onPostgres('each step is undone once, a retry runs the job once more, and it can be removed', async (t, start) => {
	const {define, effects, broken} = shop();
	const {bus, executor, worker} = await lossy(t, start, define);
	const round = ['reserve', 'charge', 'ship', 'refund', 'release'];
	broken.add('ship');
	await worker();
	await t.throwsAsync(bus.emitAsync('order', 1, {id: 'x'}), {message: 'ship is down'});
	t.true(await executor.retry('order', 'x'));
	await t.throwsAsync(executor.result('order', 'x'), {message: 'ship is down'});
	t.true(await executor.remove('order', 'x'));
	t.deepEqual(effects, [...round, ...round]);
});

onPostgres(
	'a job that sleeps gets each message once, each subscriber one job, and the key moves on',
	async (t, start) => {
		const lines = [];
		const site = await lossy(
			t,
			start,
			defineSignups(line => lines.push(line)),
		);
		const {bus, executor, worker, direct} = site;
		await Promise.all([worker(), ...others.map(queue => direct.worker({variant: queue, queue, from: ['test']}))]);
		await bus.enqueue('trial', 'a', {id: 'a'});
		await bus.enqueue('signup', 'b', {id: 'b'});
		t.true(await bus.send('trial', 'a', 'code', 1));
		await until(async () => (await executor.job('trial', 'a')).waitsFor?.[0].kind === 'receive');
		t.true(await bus.send('trial', 'a', 'code', 2));
		t.deepEqual([await executor.result('trial', 'a'), await executor.result('signup', 'b')], ['1,2', 'done']);
		await until(() => lines.length >= 10);
		await Promise.all([site.idle(), site.keysFreed()]);
		const heard = ['audit', 'mail', ...others].flatMap(name => [`${name} a 1,2`, `${name} b done`]);
		t.deepEqual(lines.sort(), ['create a', 'create b', ...heard].sort());
	},
);

for (const hasStarted of [false, true]) {
	onPostgres(
		`a cancel says that it found a job that ${hasStarted ? 'sleeps' : 'waits'}, and frees its key`,
		async (t, start) => {
			const lines = [];
			const {bus, executor, worker} = await lossy(
				t,
				start,
				defineSignups(line => lines.push(line)),
			);
			await bus.enqueue('trial', 'a', {id: 'a'});
			await bus.enqueue('signup', 'b', {id: 'b'});
			if (hasStarted) {
				await worker();
				await statusIs(executor, 'trial', 'a', 'delayed');
			}

			t.true(await bus.cancel('trial', 'a'));
			await worker();
			await t.throwsAsync(executor.result('trial', 'a'), {name: 'AbortError'});
			t.is(await executor.result('signup', 'b'), 'done');
			t.deepEqual(
				lines.filter(line => /^(create|undo)/.test(line)),
				hasStarted ? ['create a', 'undo', 'create b'] : ['create b'],
			);
		},
	);
}

onPostgres('a caller is counted in once and out once', async (t, start) => {
	const {bus, direct, query} = await lossy(t, start, shop().define);
	const callersAre = count => until(async () => (await query('select callers from %jobs'))[0]?.callers === count);
	const [first, second] = [new AbortController(), new AbortController()];
	const staying = rejection(direct.bus.emitAsync('echo', 1, {id: 'x', signal: first.signal}));
	await callersAre(1);
	const leaving = rejection(bus.emitAsync('echo', 1, {id: 'x', signal: second.signal}));
	await callersAre(2);
	second.abort('second');
	t.is(await leaving, 'second');

	// One producer's writes keep their order, so the repeats are over when a later write is.
	t.true(await bus.send('echo', 'x', 'ping'));
	await callersAre(1);
	first.abort('first');
	t.is(await staying, 'first');
	await statusIs(direct.executor, 'echo', 'x', undefined);
});

onPostgres('an id is reused once, after its cancelled job has been undone once', async (t, start) => {
	const [effects, undoing] = [[], gate()];
	const hold = {
		name: 'hold',
		func: input => effects.push(`hold ${input}`) && input,
		undo: input => undoing.promise.then(() => effects.push(`undo ${input}`)),
	};
	const {bus, executor, worker, keysFreed} = await lossy(t, start, bus =>
		bus.work('book', [hold, receive('go')], {key: () => 'room'}),
	);
	await worker({concurrency: 5});
	await bus.enqueue('book', 'old', {id: 'x'});
	await statusIs(executor, 'book', 'x', 'delayed');
	const [wasFound] = await Promise.all([bus.cancel('book', 'x'), bus.enqueue('book', 'new', {id: 'x'})]);
	t.true(wasFound);
	t.true(await bus.send('book', 'x', 'go', 'done'));
	undoing.open();
	t.deepEqual(await executor.result('book', 'x'), {input: 'new', message: 'done'});
	t.deepEqual(effects, ['hold old', 'undo old', 'hold new']);
	await keysFreed();
});

onPostgres('a parent with one slot runs its child once', async (t, start) => {
	const {define, effects} = shop();
	const {bus, worker} = await lossy(t, start, bus => {
		define(bus);
		bus.work('parent', {name: 'emit', func: (input, {emitAsync}) => emitAsync('order')});
	});
	await worker();
	t.deepEqual([await bus.emitAsync('parent'), effects], ['shipped', ['reserve', 'charge', 'ship']]);
});

onPostgres(
	'a schedule ticks once at each time, and ending it or a registration says that it was there',
	async (t, start) => {
		const ids = [];
		const {executor, worker} = await lossy(t, start, bus => {
			bus.work('e', {name: 'note', func: (data, {id}) => void ids.push(id)});
			bus.subscribe('other', {name: 'hear', func() {}});
		});
		await Promise.all([worker(), worker({queue: 'crm', from: ['test']})]);
		await executor.schedule('e', {id: 's', cron: '* * * * * *'});
		await until(() => ids.length >= 2);
		t.deepEqual([await executor.unschedule('e', 's'), await executor.unsubscribe('crm', 'hear')], [true, true]);
		t.is(new Set(ids).size, ids.length);
	},
);
