import {receive} from 'chainbus';
import {gate, throwing} from '../helpers/index.js';
import {day, onEveryServer, onEveryStore, processWork, statusIs, until} from './harness/index.js';

const none = {waiting: 0, delayed: 0, running: 0, completed: 0, failed: 0};

const define = held => bus => {
	bus.work('pass', {name: 'pass', func() {}});
	bus.work('fail', {name: 'fail', func: throwing(new Error('no'))});
	bus.work('nap', receive('go'));
	bus.work('hold', {name: 'hold', func: () => held?.promise}, {key: () => 'one'});
};

onEveryStore('counts() gives the number of jobs in each status', async (t, start) => {
	const held = gate();
	const {bus, executor, rest} = await start(define(held));
	t.deepEqual(await executor.counts(), none);
	await Promise.all(['pass', 'pass', 'pass', 'fail'].map(event => bus.emitSettled(event)));
	await bus.enqueue('nap', 0, {id: 'A'});
	await bus.enqueue('pass', 0, {delay: day});
	await Promise.all(['1', '2', '3', '4', '5'].map(id => bus.enqueue('hold', 0, {id})));
	await Promise.all([rest('nap', 'A'), statusIs(executor, 'hold', '1', 'running')]);
	t.deepEqual(await executor.counts(), {waiting: 4, delayed: 2, running: 1, completed: 3, failed: 1});
	held.open();
});

onEveryStore('counts() follows a cancel, a retry, a removal and a reused id', async (t, start) => {
	const {bus, executor} = await start(define(undefined), {isWorking: false});
	await Promise.all(['A', 'B', 'C'].map(id => bus.enqueue('pass', 0, {id})));
	await Promise.all(['A', 'B', 'C'].map(id => executor.cancel('pass', id)));
	t.deepEqual(await executor.counts(), {...none, failed: 3});
	await executor.retry('pass', 'A');
	await executor.remove('pass', 'B');
	await bus.enqueue('pass', 0, {id: 'C'});
	t.deepEqual(await executor.counts(), {...none, waiting: 2});
});

onEveryStore("counts() leaves out a schedule's ticks, and the jobs of other queues", async (t, start) => {
	const {executor, producer, pass, startWorking} = await start(define(undefined), {hasClock: true, isWorking: false});
	await producer({queue: 'other'}).bus.enqueue('pass', 0);
	await executor.schedule('pass', {id: 'yearly', cron: '0 0 1 1 *'});
	t.deepEqual(await executor.counts(), none);
	await pass(366 * day);
	t.deepEqual(await executor.counts(), none);
	await startWorking();
	await until(async () => (await executor.jobs({status: 'completed'})).jobs.length === 1);
	t.deepEqual(await executor.counts(), {...none, completed: 1});
});

onEveryStore('counts() leaves out the jobs that are no longer kept', async (t, start) => {
	const {bus, executor, pass} = await start(define(undefined), {hasClock: true});
	await Promise.all([bus.emitSettled('pass'), bus.emitSettled('fail')]);
	await pass(day);
	t.deepEqual(await executor.counts(), {...none, failed: 1});
	await pass(7 * day);
	t.deepEqual(await executor.counts(), none);
});

onEveryStore('the job of a killed worker counts as waiting once its lock has run out', async (t, start) => {
	const {bus, executor, spawnWorker, logged} = await start(processWork, {isWorking: false});
	const worker = await spawnWorker();
	await bus.enqueue('simple', 'in', {id: 'A'});
	await logged('wait');
	t.deepEqual(await executor.counts(), {...none, running: 1});
	await worker.kill();
	await statusIs(executor, 'simple', 'A', 'waiting');
	t.deepEqual(await executor.counts(), {...none, waiting: 1});
});

onEveryServer('counts() rejects while the store is silent', async (t, start) => {
	const {producer, proxy} = await start(define(undefined), {isWorking: false});
	const {connection, silence} = await proxy();
	const {executor} = producer({connection, connectTimeout: 1000});
	silence();
	await t.throwsAsync(executor.counts(), {message: /Redis|PostgreSQL/});
});
