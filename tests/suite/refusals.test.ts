import {setTimeout as pause} from 'node:timers/promises';
import {inEveryRefusal, shop, until, withoutWorkers} from './harness/index.js';
import {services} from './harness/services.js';

for (const during of ['charge', 'ship']) {
	inEveryRefusal(`an order that is refused during ${during} ships with nothing undone`, async (t, start, refusal) => {
		const {define, effects, open, reached} = shop(during);
		const {bus, refuse, errors} = await start(define);
		const result = bus.emitAsync('order');
		await reached(during);
		const end = await refuse(refusal);
		open(during);
		await pause(300);
		await end();
		t.deepEqual([await result, effects], ['shipped', ['reserve', 'charge', 'ship']]);
		t.true(errors.every(({error}) => refusal.code.test(error.code)));
	});
}

inEveryRefusal('nothing is undone before the rollback is stored', async (t, start, refusal) => {
	const {define, effects, open, reached, broken} = shop('ship');
	const {bus, refuse, errors} = await start(define);
	const result = t.throwsAsync(bus.emitAsync('order'), {message: 'ship is down'});
	await reached('ship');
	const end = await refuse(refusal);
	broken.add('ship');
	open('ship');
	await until(() => errors.length > 0);
	await pause(100);
	t.deepEqual(effects, ['reserve', 'charge', 'ship']);
	await end();
	await result;
	t.deepEqual(effects.slice(3), ['refund', 'release']);
});

inEveryRefusal('a worker logs that once, and works afterwards', async (t, start, refusal) => {
	const {bus, executor, worker, refuse} = await start(shop().define, withoutWorkers);
	await bus.enqueue('echo', 'waited', {id: 'x'});
	const end = await refuse(refusal);
	const {errors} = await worker({connectTimeout: 1000});
	await until(() => errors.length > 0);
	await pause(1000);
	t.is(errors.length, 1);
	t.regex(errors[0].error.code, refusal.code);
	await end();
	t.is(await executor.result('echo', 'x'), 'waited');
});

inEveryRefusal('a submission sits out a short refusal, and is told of a long one', async (t, start, refusal) => {
	const {define, effects} = shop();
	const {producer, worker, refuse} = await start(define, withoutWorkers);
	const end = await refuse(refusal);
	const {code, message} = await t.throwsAsync(producer({connectTimeout: 600}).bus.emitAsync('echo', 'refused'));
	t.regex(code, refusal.code);
	t.regex(message, /^\w+ at 127\.0\.0\.1:\d+\S* refused|^SQLite .*lock/);
	const result = producer({connectTimeout: 30_000}).bus.emitAsync('echo', 'accepted', {id: 'x'});
	await pause(100);
	await end();
	await worker();
	t.deepEqual([await result, effects], ['accepted', ['accepted']]);
});

inEveryRefusal('a run without Work fails if the jobs of its subscribers are refused', async (t, start, refusal) => {
	const {producer, refuse} = await start(services().define, withoutWorkers);
	await refuse(refusal);
	const {code} = await t.throwsAsync(producer({connectTimeout: 600}).bus.emitAsync('user:login', {email: 'b'}));
	t.regex(code, refusal.code);
});

inEveryRefusal('a schedule goes on afterwards, and no time ticks twice', async (t, start, refusal) => {
	const times = [];
	const note = (data, {id}) => void times.push(Date.parse(/\/(.*):0$/.exec(id)[1]));
	const {executor, refuse, errors} = await start(bus => bus.work('report', {name: 'send', func: note}));
	await executor.schedule('report', {id: 'often', cron: '* * * * * *'});
	await until(() => times.length > 0);
	const end = await refuse(refusal);
	const since = Date.now();
	await until(() => errors.length > 0 && Date.now() > since + 1500);
	await end();
	await until(() => times.at(-1) > since + 2000);
	t.is(new Set(times).size, times.length);
});

inEveryRefusal('close() returns although the refusal lasts, and undoes nothing', async (t, start, refusal) => {
	const {define, effects, reached, open} = shop('charge');
	const {bus, worker, refuse} = await start(define, withoutWorkers);
	const running = await worker({connectTimeout: 500});
	await bus.enqueue('order');
	await reached('charge');
	await refuse(refusal);
	open('charge');
	await running.worker.close();
	t.deepEqual(effects, ['reserve', 'charge']);
});

inEveryRefusal('jobs and schedules can be read meanwhile', async (t, start, refusal) => {
	const {bus, executor, refuse} = await start(shop().define, withoutWorkers);
	await bus.enqueue('echo', 1, {id: 'x'});
	await executor.schedule('echo', {id: 's', cron: '@yearly'});
	await refuse(refusal);
	t.like(await executor.job('echo', 'x'), {status: 'waiting'});
	t.like(await executor.jobs(), {jobs: [{id: 'x'}]});
	t.like(await executor.schedules(), [{id: 's'}]);
});
