import {setTimeout as pause} from 'node:timers/promises';
import {forEach, parallel} from 'chainbus';
import {gate} from '../helpers/index.js';
import {
	day,
	inEveryRefusal,
	inProcess,
	onEveryExecutor,
	onEveryServer,
	onEveryStore,
	statusIs,
	until,
} from './harness/index.js';
import {numbersUpTo} from './harness/recorder.js';

const hour = 3_600_000;

/** The most of these times that lie within any window. */
const mostWithin = (times, interval) =>
	Math.max(...times.map(from => times.filter(time => time >= from && time < from + interval).length));

/** A step that notes when each attempt starts. The site's `variant` is its `intervalCap`. */
function vendor(intervalCap, interval, fields = {}) {
	const times = [];
	const step = (cap = intervalCap) => ({
		name: 'call',
		rate: {key: 'vendor', intervalCap: cap, interval},
		...fields,
		func: (input, context) => times.push(Date.now()) && fields.func?.(input, context),
	});
	return {
		times,
		step,
		define: (bus, variant) => {
			bus.work('e', step(variant));
			bus.work('echo', {name: 'echo', func: input => input});
		},
	};
}

const emitMany = (bus, count) => Promise.all(numbersUpTo(count).map(number => bus.emitAsync('e', number)));
const enqueueMany = (bus, count) =>
	Promise.all(numbersUpTo(count).map(number => bus.enqueue('e', number, {id: String(number)})));

async function parked(executor, count) {
	let jobs;
	await until(async () => ({jobs} = await executor.jobs({status: 'delayed'})).jobs.length === count);
	return jobs;
}

onEveryExecutor(
	'no window has more starts than its rate allows, over all workers and with retries counted',
	async (t, start) => {
		const {define, times} = vendor(5, 200, {
			retry: 1,
			func: (input, {attempt}) => (attempt === 1 ? Promise.reject(new Error('once')) : attempt),
		});
		const {bus, startWorking} = await start(define);
		await startWorking();
		t.deepEqual(
			await emitMany(bus, 12),
			Array.from({length: 12}, () => 2),
		);
		t.is(times.length, 24);
		t.true(mostWithin(times, 200) <= 5);
	},
);

onEveryExecutor('a full window starts at once', async (t, start) => {
	const {define, times} = vendor(150, hour);
	const {bus} = await start(define);
	await enqueueMany(bus, 151);
	await until(() => times.length >= 150);
	await pause(200);
	t.is(times.length, 150);
});

onEveryExecutor('waiting for a rate uses up no attempt and no timeout', async (t, start) => {
	const {define} = vendor(1, 400, {timeout: 200, func: (input, {attempt}) => attempt});
	const {bus} = await start(define);
	t.deepEqual(await emitMany(bus, 3), [1, 1, 1]);
});

onEveryExecutor('steps with one key share a rate, and each key that a function gives has its own', async (t, start) => {
	const started = [];
	const step = (name, key) => ({
		name,
		rate: {key, intervalCap: 1, interval: hour},
		func: input => void started.push(input),
	});
	const {bus} = await start(bus => {
		bus.work('fixed', step('a', '7'));
		bus.work(
			'given',
			step('b', input => input),
		);
	});
	await bus.emitAsync('fixed', 'first');
	await bus.enqueue('given', 7);
	await bus.emitAsync('given', 8);
	await pause(100);
	t.deepEqual(started, ['first', 8]);
});

onEveryExecutor(
	'a step with a higher limit does not wait behind the backlog of one that shares its key',
	async (t, start) => {
		const {step, times} = vendor(1, hour);
		const {bus} = await start(bus => {
			bus.work('e', step());
			bus.work('urgent', step(2));
		});
		await enqueueMany(bus, 4);
		await until(() => times.length === 1);
		t.is(await bus.emitAsync('urgent', 'sent'), 'sent');
	},
);

onEveryExecutor('a key function that gives no key fails its step, which is not tried', async (t, start) => {
	const {define, times} = vendor(1, 1, {retry: 3, rate: {key: ({tenant}) => tenant, intervalCap: 1, interval: 1}});
	const {bus} = await start(define);
	await t.throwsAsync(bus.emitAsync('e', {}), {
		message: /`rate.key\(\)` of step "call" to be a string or a finite number, got undefined/,
	});
	t.deepEqual(times, []);
});

for (const [place, wrap] of Object.entries({
	'the items of a forEach': step => forEach('each', () => [1, 2, 3, 4], step, {concurrency: 4}),
	'the branches of a parallel': step => parallel('all', [step, step, step, step]),
	'Work that a step submits': step => ({
		name: 'outer',
		func: (input, {submit}) => Promise.all([1, 2, 3, 4].map(() => submit(step))),
	}),
	'detached tasks': step => ({name: 'outer', func() {}, tasks: [1, 2, 3, 4].map(() => ({...step, detached: true}))}),
})) {
	onEveryExecutor(`a rate holds for ${place}, and repeats no step`, async (t, start) => {
		const {step, times} = vendor(2, 400);
		let before = 0;
		const {bus} = await start(bus => bus.work('e', [{name: 'before', func: () => ++before}, wrap(step())]));
		await bus.emitAsync('e');
		await until(() => times.length >= 4);
		t.deepEqual([times.length, before, mostWithin(times, 400) <= 2], [4, 1, true]);
	});
}

onEveryExecutor(
	'cancelling Work that waits for a rate undoes it, and logs the failure before the wait',
	async (t, start) => {
		const undone = [];
		const {step, times} = vendor(1, hour, {retry: 1, func: () => Promise.reject(new Error('down'))});
		const {bus, rest, idle, errors} = await start(bus =>
			bus.work('e', [{name: 'reserve', func() {}, undo: () => undone.push('reserve')}, step()]),
		);
		await bus.enqueue('e', 1, {id: 'A'});
		await until(() => times.length === 1);
		await rest('e', 'A');
		await bus.cancel('e', 'A');
		await idle();
		t.deepEqual([undone, errors.map(({error}) => error.message), times.length], [['reserve'], ['down'], 1]);
	},
);

onEveryExecutor('the delays before attempts come before the rate, and are not waited for twice', async (t, start) => {
	const {define, times} = vendor(1, 700, {
		retry: 1,
		initialDelay: 20,
		retryDelay: 1000,
		func: (input, {attempt}) => (input === 0 && attempt === 1 ? Promise.reject(new Error('once')) : attempt),
	});
	const {bus} = await start(define);
	t.deepEqual(await emitMany(bus, 3), [2, 1, 1]);
	t.is(mostWithin(times, 700), 1);
});

inProcess('attempts start in order, and one that gives up leaves no gap', async (t, start) => {
	const started = [];
	const {define} = vendor(1, hour, {func: input => started.push(input)});
	const {bus, pass} = await start(define, {hasClock: true});
	await enqueueMany(bus, 4);
	await bus.cancel('e', '1');
	await pass(hour + 1000);
	t.deepEqual(started, [0, 2]);
	await pass(day);
	t.deepEqual(started, [0, 2, 3]);
});

inProcess('destroy() ends the waits for a rate', async (t, start) => {
	const {define, times} = vendor(1, hour);
	const {bus} = await start(define);
	const outcomes = Promise.all([1, 2, 3].map(number => bus.emitSettled('e', number)));
	await until(() => times.length === 1);
	await pause(1);
	bus.destroy();
	t.like(await outcomes, [{status: 'completed'}, {status: 'aborted'}, {status: 'aborted'}]);
});

onEveryStore('a job that waits for a rate holds no worker, and says what it waits for', async (t, start) => {
	const {define} = vendor(1, hour);
	const {bus, executor} = await start(define, {concurrency: 1});
	await enqueueMany(bus, 3);
	const jobs = await parked(executor, 2);
	t.is(await bus.emitAsync('echo', 'past'), 'past');
	t.like(jobs[0].waitsFor, [{kind: 'rate', step: 'call'}]);
	t.deepEqual(
		jobs.map(({waitsFor: [{until}]}) => Math.round((until - Date.now()) / hour)),
		[1, 2],
	);
});

onEveryStore('a rate holds when many waiters wake late at once', async (t, start) => {
	const {define, times} = vendor(10, 400);
	const {bus, executor, worker, idle} = await start(define, {isWorking: false});
	const first = await worker();
	await enqueueMany(bus, 50);
	await until(async () => (await executor.jobs({status: 'waiting'})).jobs.length === 0);
	await first.worker.close();
	await until(async () =>
		(await executor.jobs({status: 'delayed'})).jobs.every(({waitsFor}) => waitsFor[0].until < Date.now()),
	);
	await Promise.all([worker({concurrency: 50}), worker({concurrency: 50})]);
	await idle();
	t.is(times.length, 50);
	t.true(mostWithin(times, 400) <= 10);
});

onEveryStore(
	'a worker whose event loop was blocked does not use a start that it was given before',
	async (t, start) => {
		const {define, times} = vendor(4, 300, {
			func: input => input === 0 && Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 250),
		});
		const {bus, startWorking, idle} = await start(define, {isWorking: false});
		await enqueueMany(bus, 10);
		await startWorking();
		await idle();
		t.true(mostWithin(times, 300) <= 4);
	},
);

onEveryStore('a deploy that raises a rate brings the waiting jobs forward', async (t, start) => {
	const {define, times} = vendor(1, hour);
	const {bus, executor, worker} = await start(define, {isWorking: false});
	const old = await worker();
	await enqueueMany(bus, 6);
	await parked(executor, 5);
	await old.worker.close();
	await worker({variant: 5});
	await until(() => times.length >= 5);
	await parked(executor, 1);
	t.is(times.length, 5);
});

onEveryStore('a deploy that lowers a rate holds for the jobs that wait already', async (t, start) => {
	const {define, times} = vendor(4, 500);
	const {bus, worker, idle} = await start(define, {isWorking: false});
	const old = await worker();
	await enqueueMany(bus, 8);
	await until(() => times.length >= 4);
	await old.worker.close({timeout: 0});
	const before = times.length;
	await worker({variant: 2});
	await idle();
	t.true(mostWithin(times.slice(before), 500) <= 2);
});

onEveryStore('the turns of cancelled jobs keep no other job waiting', async (t, start) => {
	const {define, times} = vendor(1, 500);
	const {bus, executor} = await start(define);
	await enqueueMany(bus, 150);
	await until(async () => (await executor.jobs({status: 'waiting'})).jobs.length === 0);
	const {jobs} = await executor.jobs({status: 'delayed', limit: 200});
	await Promise.all(jobs.slice(0, -1).map(({id}) => bus.cancel('e', id)));

	// Its turn was more than a minute away.
	await statusIs(executor, 'e', jobs.at(-1).id, 'completed');
	t.is(mostWithin(times, 500), 1);
});

onEveryStore('a rate outlasts a killed worker', async (t, start) => {
	const {bus, spawnWorker, lines, idle} = await start(new URL('pacing-work.ts', import.meta.url), {isWorking: false});
	const [first] = await Promise.all([spawnWorker(), spawnWorker()]);
	await Promise.all(numbersUpTo(12).map(() => bus.enqueue('call')));
	await until(() => lines().length >= 3);
	await first.kill();
	await idle();
	t.true(lines().length >= 12);
	t.true(mostWithin(lines().map(Number), 600) <= 3);
});

inEveryRefusal('no attempt starts without its rate being stored', async (t, start, refusal) => {
	const [reached, ready] = [gate(), gate()];
	const {step, times} = vendor(5, 100);
	const {bus, refuse} = await start(bus =>
		bus.work('e', {
			name: 'outer',
			func: (input, {submit}) => reached.open() ?? ready.promise.then(() => submit(step())),
		}),
	);
	const result = bus.emitAsync('e', 'done');
	await reached.promise;
	const end = await refuse(refusal);
	ready.open();
	await pause(300);
	t.is(times.length, 0);
	await end();
	t.is(await result, 'done');
});

onEveryServer('a start whose answer was lost counts once', async (t, start) => {
	const {define, times} = vendor(2, hour);
	const {bus, worker, proxy} = await start(define, {isWorking: false});
	const link = await proxy();
	await worker({connection: link.connection});
	await bus.emitAsync('e');
	link.loseAnswer(/starts\\?":/);
	await bus.emitAsync('e');
	t.is(times.length, 2);
});

onEveryStore('nothing stays stored for a rate that is idle', async (t, start) => {
	const {define} = vendor(1, 1000);
	const {bus, pacingKept} = await start(define);
	await bus.emitAsync('e');
	t.true(await pacingKept());
	await until(async () => !(await pacingKept()));
});
