import {fork} from 'node:child_process';
import {once} from 'node:events';
import {receive} from 'chainbus';
import {day, gate, rejection, throwing, until} from '../helpers/index.js';
import {note, onBoth, withoutPolling} from './harness.js';

const noWorker = {isWorking: false};

onBoth('enqueued Work runs if its transaction commits, and not if that rolls back', async (t, start) => {
	const effects = [];
	const {bus, inTransaction, idle, errors, warnings} = await start(bus => bus.work('e', note(effects)), withoutPolling);
	await inTransaction(transaction => bus.enqueue('e', 'dropped', {transaction}), 'rollback');
	const accepted = await inTransaction(transaction => bus.enqueue('e', 'kept', {transaction, id: 'A'}));
	await until(() => effects.length > 0);
	await idle();
	t.deepEqual(accepted, {id: 'A'});
	t.deepEqual(effects, ['kept']);
	t.deepEqual([...errors, ...warnings], []);
});

onBoth('handlers run at once, and no job exists before the commit', async (t, start) => {
	const calls = [];
	const {bus, executor, inTransaction} = await start(bus => {
		bus.on('e', (_data, _event, next) => calls.push('handler') && next());
		bus.work('e', note(calls));
	});
	await inTransaction(async transaction => {
		await bus.enqueue('e', 'work', {transaction, id: 'A'});
		t.is(await executor.job('e', 'A'), undefined);
		t.deepEqual(calls, ['handler']);
	});
	await executor.result('e', 'A');
	t.deepEqual(calls, ['handler', 'work']);
});

for (const method of ['emitAsync', 'emitSettled']) {
	onBoth(`${method} holds the subscribers of an event without Work to the commit`, async (t, start) => {
		const effects = [];
		const {bus, inTransaction, idle} = await start(bus => {
			bus.subscribe('e', note(effects));
			bus.subscribe('e', note(effects, 'uninterested'), {when: () => false});
		}, withoutPolling);
		await inTransaction(transaction => bus[method]('e', 'dropped', {transaction}), 'rollback');
		await inTransaction(transaction => bus[method]('e', 'kept', {transaction}));
		await until(() => effects.length > 0);
		await idle();
		t.deepEqual(effects, [{event: 'e', data: 'kept', result: 'kept'}]);
	});
}

const twoServices = effects => (bus, variant) =>
	variant === 'mail' ? bus.subscribe('e', {name: 'hear', func: ({data}) => void effects.push(data)}) : bus.expose('e');

onBoth('the subscribers of another service are held to the commit too', async (t, start) => {
	const effects = [];
	const {bus, worker, inTransaction} = await start(twoServices(effects), noWorker);
	const mail = await worker({variant: 'mail', queue: 'mail', from: ['test'], ...withoutPolling});
	await inTransaction(transaction => bus.emitAsync('e', 'dropped', {transaction}), 'rollback');
	await inTransaction(transaction => bus.emitAsync('e', 'kept', {transaction}));
	await until(() => effects.length > 0);
	t.is((await mail.executor.jobs()).jobs.length, 1);
	t.deepEqual(effects, ['kept']);
});

async function emitAndDie(address, method) {
	const child = fork(new URL('emit-and-die.ts', import.meta.url), [JSON.stringify({address, method})], {
		execArgv: ['--import=tsx'],
	});
	const [, signal] = await once(child, 'exit');
	return signal;
}

onBoth('Work runs although its process died right after the commit', async (t, start) => {
	const effects = [];
	const {address} = await start(bus => bus.work('e', note(effects)));
	t.is(await emitAndDie(address, 'enqueue'), 'SIGKILL');
	await until(() => effects.length > 0);
	t.deepEqual(effects, ['last words']);
});

onBoth('another service hears of an event whose own service has no process left', async (t, start) => {
	const effects = [];
	const {address, worker} = await start(twoServices(effects), noWorker);
	await worker({variant: 'mail', queue: 'mail', from: ['test']});
	t.is(await emitAndDie(address, 'emitAsync'), 'SIGKILL');
	await until(() => effects.length > 0);
	t.deepEqual(effects, ['last words']);
});

onBoth(
	'an executor that is closed right after the commit leaves its event to the workers at once',
	async (t, start) => {
		const effects = [];
		const {bus, executor, inTransaction} = await start(bus => bus.work('e', note(effects)), withoutPolling);
		await inTransaction(transaction => bus.enqueue('e', 1, {transaction}));
		await executor.close();
		await until(() => effects.length > 0);
		t.deepEqual(effects, [1]);
	},
);

onBoth('a rollback to a savepoint takes back only the emits since then', async (t, start) => {
	const effects = [];
	const {bus, inTransaction, idle} = await start(bus => bus.work('e', note(effects), {key: () => 'k'}));
	await inTransaction(async (transaction, run) => {
		await bus.enqueue('e', 1, {transaction});
		await run('savepoint second');
		await bus.enqueue('e', 2, {transaction});
		await run('rollback to second');
		await bus.enqueue('e', 3, {transaction});
	});
	await idle();
	t.deepEqual(effects, [1, 3]);
});

onBoth('the emits of one transaction keep their order, also when they are not awaited one by one', async (t, start) => {
	const effects = [];
	const {bus, inTransaction, idle} = await start(bus => bus.work('e', note(effects), {key: n => n % 5}));
	const numbers = Array.from({length: 450}, (_, index) => index);
	await inTransaction(transaction => Promise.all(numbers.map(n => bus.enqueue('e', n, {transaction}))));
	await idle();
	const byKey = list => list.toSorted((a, b) => (a % 5) - (b % 5));
	t.deepEqual(byKey(effects), byKey(numbers));
});

/** Commits an emit that nobody has moved yet, as its executor is closed first and no worker runs. */
async function commitUnmoved({producer, inTransaction, rowsInOutbox}, data, options) {
	const {bus, executor} = producer();
	await inTransaction(async transaction => {
		await bus.enqueue('e', data, {...options, transaction});
		await executor.close();
	});
	return rowsInOutbox();
}

onBoth('`job` and `jobs` find a job right after its commit, from any executor', async (t, start) => {
	const site = await start(bus => bus.work('e', note([])), noWorker);
	t.is(await commitUnmoved(site, 1, {id: 'A'}), 1);
	t.like(await site.executor.job('e', 'A'), {status: 'waiting'});
	await commitUnmoved(site, 2, {id: 'B'});
	t.is((await site.executor.jobs()).jobs.length, 2);
});

onBoth('`result` waits for a job right after its commit', async (t, start) => {
	const site = await start(bus => bus.work('e', {name: 'double', func: n => n * 2}), noWorker);
	await commitUnmoved(site, 21, {id: 'A'});
	const result = site.executor.result('e', 'A');
	await until(async () => (await site.rowsInOutbox()) === 0);
	await site.startWorking();
	t.is(await result, 42);
});

onBoth('`send` reaches a job right after its commit', async (t, start) => {
	const site = await start(bus => bus.work('e', receive('m')), noWorker);
	await commitUnmoved(site, 1, {id: 'A'});
	t.true(await site.bus.send('e', 'A', 'm', 'hello'));
	await site.startWorking();
	t.deepEqual(await site.executor.result('e', 'A'), {input: 1, message: 'hello'});
});

onBoth('`cancel` reaches a job right after its commit', async (t, start) => {
	const site = await start(bus => bus.work('e', note([])), noWorker);
	await commitUnmoved(site, 1, {id: 'A'});
	t.true(await site.bus.cancel('e', 'A'));
	t.like(await site.executor.job('e', 'A'), {status: 'failed', cancelled: true});
});

onBoth('a plain enqueue right after a commit comes after it in their key, from any executor', async (t, start) => {
	const effects = [];
	const site = await start(bus => bus.work('e', note(effects), {key: () => 'k'}), noWorker);
	await commitUnmoved(site, 'first', {});
	await site.bus.enqueue('e', 'second');
	await site.startWorking();
	await site.idle();
	t.deepEqual(effects, ['first', 'second']);
});

onBoth('an id that is taken joins its job, with a warning if the data differs', async (t, start) => {
	const effects = [];
	const {bus, inTransaction, idle, warnings} = await start(bus => bus.work('e', note(effects)));
	await inTransaction(async transaction => {
		await bus.enqueue('e', 'first', {transaction, id: 'A'});
		await bus.enqueue('e', 'first', {transaction, id: 'A'});
	});
	await inTransaction(transaction => bus.enqueue('e', 'other', {transaction, id: 'A'}));
	await idle();
	t.deepEqual(effects, ['first']);
	t.is(warnings.length, 1);
	t.regex(warnings[0], /exists with other data/);
});

onBoth('the id of a job that has failed adds nothing, with a warning', async (t, start) => {
	const {bus, inTransaction, warnings} = await start(bus =>
		bus.work('e', {name: 'fail', func: throwing(new Error('refused'))}),
	);
	await t.throwsAsync(bus.emitAsync('e', 1, {id: 'A'}));
	await inTransaction(transaction => bus.enqueue('e', 1, {transaction, id: 'A'}));
	await until(() => warnings.length > 0);
	t.regex(warnings[0], /has failed, so this submission of its id adds nothing/);
});

onBoth('the id of a cancelled job can be used again in a transaction', async (t, start) => {
	const {bus, executor, inTransaction} = await start(bus => bus.work('e', note([])));
	await bus.enqueue('e', 'old', {id: 'A', delay: day});
	await bus.cancel('e', 'A');
	await inTransaction(transaction => bus.enqueue('e', 'new', {transaction, id: 'A'}));
	t.is(await executor.result('e', 'A'), 'new');
});

onBoth('`delay`, `priority`, `state` and the subscribers of Work hold as without a transaction', async (t, start) => {
	const effects = [];
	const {bus, executor, inTransaction, startWorking} = await start(
		bus => {
			bus.work('e', {name: 'work', func: (input, {state}) => void effects.push([input, state.user])});
			bus.subscribe(
				'e',
				{name: 'follow', func: ({data}) => void effects.push(data)},
				{when: ({data}) => data === 'low'},
			);
		},
		{...noWorker, concurrency: 1},
	);
	await inTransaction(async transaction => {
		await bus.enqueue('e', 'later', {transaction, id: 'A', delay: day});
		await bus.enqueue('e', 'low', {transaction});
		await bus.enqueue('e', 'high', {transaction, priority: 5, state: {user: 'ada'}});
	});
	t.like(await executor.job('e', 'A'), {status: 'delayed'});
	await startWorking();
	await until(() => effects.length === 3);
	t.deepEqual(effects, [['high', 'ada'], ['low', undefined], 'low']);
});

onBoth('no text of an event harms the transaction or another event', async (t, start) => {
	const text = '\0 \uD800 \' " \\u0000 $1 ? %';
	const {bus, executor, inTransaction} = await start(bus => bus.work(text, note([]), {key: data => data}));
	await inTransaction(async transaction => {
		await bus.enqueue(text, text, {transaction, id: text});
		await bus.enqueue(text, 'plain', {transaction, id: 'B'});
	});
	t.deepEqual(await Promise.all([executor.result(text, text), executor.result(text, 'B')]), [text, 'plain']);
});

onBoth('large events are all moved', async (t, start) => {
	const {bus, executor, inTransaction} = await start(bus => bus.work('e', note([])), noWorker);
	await inTransaction(async transaction => {
		for (let count = 0; count < 12; count++) {
			await bus.enqueue('e', 'x'.repeat(900_000), {transaction});
		}
	});
	t.is((await executor.jobs()).jobs.length, 12);
});

onBoth('a bad row is set aside and logged once, and harms no other', async (t, start) => {
	const effects = [];
	const {bus, outbox, inTransaction, idle, errors} = await start(bus => bus.work('e', note(effects), {key: () => 'k'}));
	await inTransaction(async (transaction, run) => {
		await bus.enqueue('e', 1, {transaction});
		await run(`insert into ${outbox} (entry) values ('not JSON'), ('{"format":99}')`);
		await run(
			`insert into ${outbox} (entry) select replace(entry, '"queue":"test"', '"queue":null') from ${outbox} where id = 1`,
		);
		await bus.enqueue('e', 2, {transaction});
	});
	await idle();
	await until(() => errors.length >= 3);
	t.deepEqual(effects, [1, 2]);
	t.deepEqual(errors.map(({message}) => /row (\d) of .* cannot be made into jobs/.exec(message)?.[1]).sort(), [
		'2',
		'3',
		'4',
	]);
	t.is(
		(await inTransaction((_transaction, run) => run(`select id from ${outbox} where problem is not null`))).length,
		3,
	);
});

onBoth('the first use can be inside a transaction, also after one that rolled back', async (t, start) => {
	const {bus, executor, inTransaction} = await start(bus => bus.work('e', note([])), noWorker);
	await inTransaction(transaction => bus.enqueue('e', 1, {transaction, id: 'dropped'}), 'rollback');
	await inTransaction(transaction => bus.enqueue('e', 2, {transaction, id: 'kept'}));
	t.deepEqual(
		(await executor.jobs()).jobs.map(({id}) => id),
		['kept'],
	);
});

onBoth('with `migrate: false` a missing schema is an error that names the fix', async (t, start) => {
	const {producer, inTransaction} = await start(bus => bus.work('e', note([])), noWorker);
	const {bus} = producer({migrate: false});
	await inTransaction(async (transaction, run) => {
		await t.throwsAsync(bus.enqueue('e', 1, {transaction}), {message: /is missing.*Call `migrate\(\)`/});
		t.is((await run('select 1')).length, 1);
	});
});

onBoth('a child run does not inherit the transaction', async (t, start) => {
	const effects = [];
	const {bus, inTransaction} = await start(bus => {
		bus.on('parent', (_data, _event, next, run) => run.emit('child', 'free') && next());
		bus.work('child', note(effects));
	});
	await inTransaction(transaction => bus.emitAsync('parent', 1, {transaction}), 'rollback');
	await until(() => effects.length > 0);
	t.deepEqual(effects, ['free']);
});

onBoth('a child run can be given the transaction', async (t, start) => {
	const {bus, executor, inTransaction} = await start(bus => {
		bus.on('parent', (transaction, _event, _next, run) => run.emitAsync('child', 1, {transaction}));
		bus.subscribe('child', note([]));
	}, noWorker);
	await inTransaction(transaction => bus.emitAsync('parent', transaction), 'rollback');
	t.is((await executor.jobs()).jobs.length, 0);
	await inTransaction(transaction => bus.emitAsync('parent', transaction));
	t.is((await executor.jobs()).jobs.length, 1);
});

const endings = {
	'an abort': ({controller}) => controller.abort(),
	'destroy()': ({bus}) => bus.destroy(),
	'closing the executor': ({executor}) => executor.close(),
};

for (const [title, end] of Object.entries(endings)) {
	onBoth(`after ${title} during the handlers, a commit makes no job`, async (t, start) => {
		const [busy, controller] = [gate(), new AbortController()];
		const site = await start(bus => {
			bus.on('e', (_data, _event, next) => busy.promise.then(() => next()));
			bus.work('e', note([]));
		});
		await site.inTransaction(async transaction => {
			const failure = rejection(site.bus.enqueue('e', 1, {transaction, signal: controller.signal}));
			await end({...site, controller});
			busy.open();
			t.true((await failure) instanceof Error);
		});
		t.deepEqual((await site.producer().executor.jobs()).jobs, []);
	});
}

onBoth('data that cannot travel is refused, and leaves the transaction usable', async (t, start) => {
	const {bus, executor, inTransaction} = await start(bus => bus.work('e', note([])));
	await inTransaction(async transaction => {
		await t.throwsAsync(
			bus.enqueue('e', () => {}, {transaction}),
			{instanceOf: TypeError},
		);
		await bus.enqueue('e', 1, {transaction, id: 'A'});
	});
	t.is(await executor.result('e', 'A'), 1);
});

onBoth('an executor takes a transaction without a bus, unless it would wait for the result', async (t, start) => {
	const work = note([]);
	const {executor, inTransaction} = await start(bus => bus.work('e', work));
	await inTransaction(async transaction => {
		await t.throwsAsync(executor.submit(work, 1, {event: 'e', transaction}), {
			instanceOf: TypeError,
			message: /no result can come before the commit/,
		});
		await executor.enqueue(work, 2, {event: 'e', id: 'A', transaction});
	});
	t.is(await executor.result('e', 'A'), 2);
});
