import {receive} from 'chainbus';
import {Cluster} from 'ioredis';
import {gate} from '../helpers/index.js';
import {test, until} from './harness.js';
import {local, statusIs} from './local.js';
import {startCluster} from './servers/index.js';

const id = 'A';

/** A job whose undo is running when its id is used again. */
async function whileUndoing(t, options) {
	const effects = [];
	const undoing = gate();
	const reserve = {
		name: 'reserve',
		func: input => void effects.push(`reserve ${input}`),
		async undo(input) {
			effects.push('undoing');
			await undoing.promise;
			effects.push(`release ${input}`);
		},
	};
	const site = await local(t, bus => bus.work('book', [reserve, receive('go')], {key: () => 'room'}), options);
	const {bus, executor} = site.producer();
	return {
		...site,
		bus,
		async begin(workerOptions) {
			await site.worker({concurrency: 5, ...workerOptions});
			await bus.enqueue('book', 'old', {id});
			await statusIs(executor, 'book', id, 'delayed');
		},
		undoing: () => until(() => effects.includes('undoing')),
		async finish() {
			t.true(await bus.send('book', id, 'go', 'done'));
			undoing.open();
			t.deepEqual(await executor.result('book', id), {input: 'new', message: 'done'});
			t.deepEqual(effects, ['reserve old', 'undoing', 'release old', 'reserve new']);
			await until(async () => (await executor.jobs()).jobs.length === 1);
		},
	};
}

test('an id is reused once when the reply to its submission is lost, and nothing is left behind', async t => {
	const site = await whileUndoing(t);
	const {connection, dropReply} = await site.proxy();
	await site.begin();
	await site.bus.cancel('book', id);
	await site.undoing();
	await Promise.all([dropReply(/"event":"book"/), site.producer({connection}).bus.enqueue('book', 'new', {id})]);
	await site.finish();
	const redis = site.client();
	await until(async () => (await redis.keys('*')).filter(key => /cb-|:line|held-back/.test(key)).length === 1);
});

test('a cancel that is sent again spares the job that has taken the id meanwhile', async t => {
	const site = await whileUndoing(t);
	const proxy = await site.proxy();
	await site.begin();
	const dropped = proxy.dropReply(/The job was cancelled/);
	const wasFound = site.producer({connection: proxy.connection}).bus.cancel('book', id);
	await dropped;
	proxy.silence();
	await site.bus.enqueue('book', 'new', {id});
	proxy.resume();
	t.true(await wasFound);
	await site.finish();
});

test('a job whose id was reused is undone once when the reply to its failing is lost', async t => {
	const site = await whileUndoing(t);
	const {connection, dropReply} = await site.proxy();
	await site.begin({connection});
	await site.bus.cancel('book', id);
	await site.undoing();
	await site.bus.enqueue('book', 'new', {id});
	await Promise.all([dropReply(/ failedReason AbortError/), site.finish()]);
});

test('an id is reused on a Cluster', async t => {
	const cluster = await startCluster();
	const site = await whileUndoing(t, {server: cluster, connection: new Cluster(cluster.seeds, {lazyConnect: true})});
	await site.begin();
	await site.bus.cancel('book', id);
	await site.undoing();
	await site.bus.enqueue('book', 'new', {id});
	await site.finish();
});
