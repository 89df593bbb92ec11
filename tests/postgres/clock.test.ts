import {sleep} from 'chainbus';
import {migrate} from 'chainbus/postgres';
import {day, gate, until} from '../helpers/index.js';
import {place, test} from './harness.js';

/** A place whose database is so many milliseconds ahead of this process. */
async function placeWithSkew(t, skew, define) {
	const site = await place(t, define);
	const {server, schema, address} = site;
	const setSkew = milliseconds =>
		server.query(`create or replace function ${schema}.now_ms() returns bigint language sql volatile
			as 'select floor(date_part(''epoch'', clock_timestamp()) * 1000)::bigint + ${milliseconds}'`);
	await migrate({connection: address.connection, schema});
	await setSkew(skew);
	return {...site, setSkew};
}

test("a job's times are the database's", async t => {
	const site = await placeWithSkew(t, 10 * day);
	const {bus, executor} = site.producer();
	await site.worker();
	await bus.emitAsync('double', 1, {id: 'job'});
	const {submittedAt, startedAt, finishedAt} = await executor.job('double', 'job');
	const daysAhead = [submittedAt, startedAt, finishedAt].map(time => Math.round((time - Date.now()) / day));
	t.deepEqual(daysAhead, [10, 10, 10]);
});

test('a job is due, and a lease runs out, by the clock of the database and not by that of a worker', async t => {
	const step = gate();
	let starts = 0;
	const site = await placeWithSkew(t, -10 * day, bus => {
		bus.work('long', {name: 'long', func: () => (starts++, step.promise)});
		bus.work('echo', {name: 'echo', func: value => value});
	});
	const {bus, executor} = site.producer();
	await site.worker({concurrency: 3, stalledInterval: 10});
	await bus.enqueue('long', 0, {id: 'long'});
	await bus.enqueue('echo', 'due', {id: 'later', delay: 1});
	for (let round = 0; round < 10; round++) {
		await bus.emitAsync('echo', round);
	}

	t.is((await executor.job('long', 'long')).status, 'running');
	t.is((await executor.job('echo', 'later')).status, 'delayed');
	step.open();
	await executor.result('long', 'long');
	t.is(starts, 1);
	await site.setSkew(0);
	t.is(await executor.result('echo', 'later'), 'due');
});

test('a sleep that is over only by the clock of the database does not wake its job again and again', async t => {
	const site = await placeWithSkew(t, 10 * day, bus => bus.work('nap', sleep('nap', 1500)));
	const {bus} = site.producer();
	await site.worker();
	await bus.emitAsync('nap', 0);
	const [{starts}] = await site.server.query(`select starts from ${site.schema}.jobs`);
	t.true(starts <= 3, `It was taken ${starts} times`);
});

test("a live worker keeps its job when the database's clock jumps ahead", async t => {
	const step = gate();
	let starts = 0;
	const site = await placeWithSkew(t, 0, bus => bus.work('long', {name: 'long', func: () => (starts++, step.promise)}));
	const {bus, executor} = site.producer();
	await site.worker({concurrency: 2, stalledInterval: 1000});
	await bus.enqueue('long', 0, {id: 'long'});
	await until(() => starts === 1);
	await site.setSkew(day);
	const renewed = `select 1 from ${site.schema}.jobs where lease_until > ${site.schema}.now_ms()`;
	await until(async () => (await site.server.query(renewed)).length === 1);
	step.open();
	await executor.result('long', 'long');
	t.is(starts, 1);
});
