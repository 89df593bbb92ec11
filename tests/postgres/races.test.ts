import {receive} from 'chainbus';
import {gate, until} from '../helpers/index.js';
import {test} from './harness.js';
import {placeForRaces} from './interleaving.js';

/** The events `slow` and `quick` share one key. Each job runs until the test opens the gate of its input. */
function keyedWork() {
	const log = [];
	const gates = {holder: gate(), early: gate(), late: gate()};
	async function func(name) {
		log.push(`start ${name}`);
		await gates[name].promise;
		log.push(`end ${name}`);
	}

	function define(bus) {
		bus.work('slow', {name: 'run', func}, {key: () => 'key'});
		bus.work('quick', {name: 'run', func}, {key: () => 'key'});
		bus.work('probe', {name: 'probe', func: () => 'probed'});
	}

	return {log, gates, define};
}

test('a job that is committed after a later one of its key has started waits for that', async t => {
	const {log, gates, define} = keyedWork();
	const site = await placeForRaces(t, define);
	const [one, other] = [site.producer(), site.producer()];
	await site.worker({concurrency: 5});
	await one.bus.enqueue('quick', 'holder');
	const commit = await site.stallInserts('jobs', "new.event = 'slow'");
	const early = one.bus.enqueue('slow', 'early', {id: 'early'});
	await site.blocked(1);
	await other.bus.enqueue('quick', 'late');
	gates.holder.open();
	await until(() => log.includes('start late'));

	await commit();
	await early;
	await other.bus.emitAsync('probe', 0);
	t.deepEqual((await one.executor.job('slow', 'early')).waitsFor, [{kind: 'key'}]);
	gates.early.open();
	gates.late.open();
	await one.executor.result('slow', 'early');
	t.deepEqual(log, ['start holder', 'end holder', 'start late', 'end late', 'start early', 'end early']);
});

test('of two jobs that each find their key free, one waits', async t => {
	const {log, gates, define} = keyedWork();
	const site = await placeForRaces(t, define);
	const [one, other] = [site.producer(), site.producer()];
	await site.worker({concurrency: 5});
	const commit = await site.stallInserts('jobs', "new.event = 'slow'");
	const early = one.bus.enqueue('slow', 'early');
	await site.blocked(1);
	const late = other.bus.enqueue('quick', 'late', {id: 'late'});
	await site.blocked(2);

	await commit();
	await Promise.all([early, late]);
	await other.bus.emitAsync('probe', 0);
	t.deepEqual(log, ['start early']);
	gates.early.open();
	gates.late.open();
	await one.executor.result('quick', 'late');
	t.deepEqual(log, ['start early', 'end early', 'start late', 'end late']);
});

test('a job that is committed after the holder of its key has ended gets the key', async t => {
	const {log, gates, define} = keyedWork();
	const site = await placeForRaces(t, define);
	const [one, other] = [site.producer(), site.producer()];

	// The sweep would make up for it.
	await site.worker({stalledInterval: 3_600_000});
	await one.bus.enqueue('quick', 'holder', {id: 'holder'});
	const commit = await site.stallInserts('jobs', "new.event = 'slow'");
	const early = one.bus.enqueue('slow', 'early');
	await site.blocked(1);
	gates.holder.open();
	await other.executor.result('quick', 'holder');
	await other.bus.emitAsync('probe', 0);

	await commit();
	await early;
	await until(() => log.includes('start early'));
	t.deepEqual(log, ['start holder', 'end holder', 'start early']);
});

test('two producers that add one id at the same moment share one job', async t => {
	let runs = 0;
	const site = await placeForRaces(t, bus => bus.work('e', {name: 'count', func: () => ++runs}));
	const commit = await site.stallInserts('jobs', 'true');
	const results = [site.producer(), site.producer()].map(({bus}) => bus.emitAsync('e', 0, {id: 'one'}));
	await site.blocked(2);
	await commit();
	await site.worker();
	t.deepEqual(await Promise.all(results), [1, 1]);
});

/** The job waits in its first step until the test opens the gate. */
async function jobInFirstStep(t, second) {
	const first = gate();
	const site = await placeForRaces(t, bus => bus.work('e', [{name: 'first', func: () => first.promise}, second]));
	const {bus, executor} = site.producer();
	const {worker} = await site.worker();
	await bus.enqueue('e', 0, {id: 'job'});
	await until(async () => (await executor.job('e', 'job')).status === 'running');
	return {...site, bus, executor, worker, first};
}

test('a job cannot change its worker between the check of a checkpoint and its commit', async t => {
	const site = await jobInFirstStep(t, {name: 'second', func: () => 'done'});
	const commit = await site.stallInserts('job_fields', 'true');
	site.first.open();
	await site.blocked(1);
	const change = `set lock_timeout = 200; update ${site.schema}.jobs set token = 'another worker'`;
	await t.throwsAsync(site.server.query(change), {code: '55P03'});
	await commit();
	t.is(await site.executor.result('e', 'job'), 'done');
});

test('a checkpoint that meets a change of worker waits for it, and is not stored', async t => {
	let hasGoneOn = false;
	const site = await jobInFirstStep(t, {name: 'second', func: () => (hasGoneOn = true)});
	const commit = await site.hold(`update ${site.schema}.jobs set token = 'another worker'`);
	site.first.open();
	await site.blocked(1);
	await commit();
	await site.worker.close();
	t.deepEqual((await site.executor.job('e', 'job')).steps, []);
	t.false(hasGoneOn);
});

test('a message that is committed while its job is being parked is received', async t => {
	const site = await jobInFirstStep(t, receive('paid'));
	const commit = await site.stallInserts('job_messages', 'true');
	const sent = site.bus.send('e', 'job', 'paid', 'in full');
	await site.blocked(1);

	// The worker finds the mailbox empty, and its parking then waits for the sender.
	site.first.open();
	await site.blocked(2);
	await commit();
	t.true(await sent);
	t.like(await site.executor.result('e', 'job', {timeout: 30_000}), {message: 'in full'});
});

test('a message that has waited for its job to be parked wakes it', async t => {
	const site = await jobInFirstStep(t, receive('paid'));
	const commit = await site.hold(`select 1 from ${site.schema}.jobs for no key update`);
	site.first.open();
	await site.blocked(1);
	const sent = site.bus.send('e', 'job', 'paid', 'in full');
	await site.blocked(2);
	await commit();
	t.true(await sent);
	t.like(await site.executor.result('e', 'job', {timeout: 30_000}), {message: 'in full'});
});
