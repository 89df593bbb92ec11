import {parallel, receive} from 'chainbus';
import {gate} from '../helpers/index.js';
import {onEveryStore, statusIs, until} from './harness/index.js';

/** Steps that note their calls and keys. Those named in `broken` throw, and an undo is named `undo <step>`. */
function steps(...brokenAtFirst) {
	const calls = [];
	const keys = {};
	const broken = new Set(brokenAtFirst);
	const call = (name, key) => {
		calls.push(name);
		(keys[name] ??= []).push(key);
		if (broken.has(name)) {
			throw new RangeError(`${name} is down`);
		}
	};

	const plain = name => ({name, func: (input, {key}) => call(name, key)});
	const step = name => ({...plain(name), undo: (output, {key}) => call(`undo ${name}`, key)});
	const mend = () => {
		broken.clear();
		calls.length = 0;
	};

	return {calls, keys, broken, plain, step, mend, order: [step('reserve'), step('charge'), plain('ship')]};
}

/** Runs Work as job `x` of event `e`, which is to fail. */
async function failed(t, start, work, options?) {
	const site = await start(bus => bus.work('e', work), options);
	await t.throwsAsync(site.bus.emitAsync('e', 'in', {id: 'x'}));
	return {
		...site,
		undos: async () => (await site.executor.job('e', 'x')).undos,
		retry: () => site.executor.retry('e', 'x').then(() => site.executor.result('e', 'x')),
	};
}

onEveryStore('an undo that failed has an `error` in job().undos', async (t, start) => {
	const {undos} = await failed(t, start, steps('ship', 'undo charge').order);
	t.deepEqual(await undos(), [
		{name: 'charge', path: '1', error: new RangeError('undo charge is down')},
		{name: 'reserve', path: '0'},
	]);
});

onEveryStore('a retry runs the failed undo with its key, and then starts afresh with new keys', async (t, start) => {
	const {order, calls, keys, mend} = steps('ship', 'undo charge');
	const {retry, undos} = await failed(t, start, order);
	mend();
	await retry();
	t.deepEqual(calls, ['undo charge', 'reserve', 'charge', 'ship']);
	t.deepEqual(keys['undo charge'], [keys.charge[0], keys.charge[0]]);
	t.not(keys.charge[1], keys.charge[0]);
	t.deepEqual(await undos(), []);
});

onEveryStore("an undo that is run again gets its step's output", async (t, start) => {
	const outputs = [];
	const {plain, mend} = steps('ship');
	const undo = output => (outputs.push(output) === 1 ? Promise.reject(new Error('down')) : undefined);
	const {retry} = await failed(t, start, [{name: 'charge', func: () => new Map([['id', 7]]), undo}, plain('ship')]);
	mend();
	await retry();
	t.deepEqual(outputs, [new Map([['id', 7]]), new Map([['id', 7]])]);
});

onEveryStore('an undo that fails again fails the retry, and only that one is left for the next', async (t, start) => {
	const {order, calls, keys, broken, mend} = steps('ship', 'undo charge', 'undo reserve');
	const {retry, undos} = await failed(t, start, order);
	mend();
	broken.add('undo charge');
	await t.throwsAsync(retry(), {message: 'undo charge is down'});
	t.deepEqual(calls, ['undo charge', 'undo reserve']);
	t.deepEqual(await undos(), [{name: 'charge', path: '1', error: new RangeError('undo charge is down')}]);

	mend();
	await retry();
	t.deepEqual(calls, ['undo charge', 'reserve', 'charge', 'ship']);
	t.deepEqual(new Set(keys['undo charge']), new Set([keys.charge[0]]));
});

onEveryStore('an undo that fails after a fresh start is run again with the key of that start', async (t, start) => {
	const {order, keys, broken, mend} = steps('ship');
	const {retry} = await failed(t, start, order);
	broken.add('undo charge');
	await t.throwsAsync(retry(), {message: 'ship is down'});
	mend();
	await retry();
	t.deepEqual(keys['undo charge'], [keys.charge[0], keys.charge[1], keys.charge[1]]);
});

onEveryStore('undos that were run again do not make the following retry start afresh', async (t, start) => {
	const {step, plain, calls, broken, mend} = steps('ship', 'undo charge');
	const {retry} = await failed(t, start, [plain('check'), plain('price'), step('charge'), plain('ship')]);
	mend();
	broken.add('price');
	await t.throwsAsync(retry(), {message: 'price is down'});
	mend();
	await retry();
	t.deepEqual(calls, ['price', 'charge', 'ship']);
});

const outsideRollback = {
	'a branch': ({step, plain}) => [parallel('both', [[step('charge'), plain('ship')]])],
	'a branch that waits': ({step, plain}) => [
		parallel('both', [[step('charge'), plain('ship')], [{...receive('never', {timeout: 500}), error: plain('go on')}]]),
	],
	'a branch before error Work': ({step, plain}) => [
		{...parallel('both', [[step('charge'), plain('ship')]]), error: plain('recover')},
		plain('ship'),
	],
	'Work that a step submitted': ({step, plain}) => [
		{name: 'outer', func: (input, {submit}) => submit([step('charge'), plain('ship')])},
	],
};

for (const [where, workOf] of Object.entries(outsideRollback)) {
	onEveryStore(`a failed undo in ${where} is stored, and a retry runs it first`, async (t, start) => {
		const shop = steps('ship', 'undo charge');
		const {retry, undos} = await failed(t, start, workOf(shop));
		t.like(await undos(), [{name: 'charge', error: {message: 'undo charge is down'}}]);
		shop.mend();
		await retry();
		t.deepEqual(shop.calls.slice(0, 2), ['undo charge', 'charge']);
		t.is(shop.keys['undo charge'][1], shop.keys.charge[0]);
	});
}

onEveryStore('an undo that failed before a further attempt shows in a job that completed', async (t, start) => {
	const {step} = steps('undo charge');
	let attempts = 0;
	const flaky = {name: 'flaky', func: () => (++attempts === 1 ? Promise.reject(new Error('once')) : 'done')};
	const {bus, executor} = await start(bus => bus.work('e', {...parallel('p', [[step('charge'), flaky]]), retry: 1}));
	await bus.emitAsync('e', 'in', {id: 'x'});
	t.like(await executor.job('e', 'x'), {status: 'completed', undos: [{name: 'charge', error: {name: 'RangeError'}}]});
});

onEveryStore('a job that goes on after a failed undo does not run it again when it wakes', async (t, start) => {
	const {step, plain, calls} = steps('ship', 'undo charge');
	const work = [
		{...parallel('p', [[step('charge'), plain('ship')]]), error: {name: 'r', func: () => 0}},
		receive('go'),
	];
	const {bus, executor, rest} = await start(bus => bus.work('e', work));
	await bus.enqueue('e', 'in', {id: 'x'});
	await rest('e', 'x');
	await bus.send('e', 'x', 'go', 1);
	await executor.result('e', 'x');
	t.deepEqual(calls, ['charge', 'ship', 'undo charge']);
});

for (const isClosing of [false, true]) {
	const when = isClosing ? 'while its worker closes' : 'after its job has failed';
	onEveryStore(`a late undo that fails ${when} is stored, and a retry runs it first`, async (t, start) => {
		const {step, calls, mend} = steps('undo charge');
		const slow = gate();
		const charge = {...step('charge'), timeout: 20, func: () => calls.push('charge') && slow.promise};
		const {bus, executor, worker} = await start(bus => bus.work('e', charge), {isWorking: false});
		const first = await worker();
		await t.throwsAsync(bus.emitAsync('e', 'in', {id: 'x'}), {name: 'TimeoutError'});
		const closing = isClosing ? first.worker.close() : undefined;
		await worker();
		slow.open();
		await closing;
		await until(async () => (await executor.job('e', 'x')).undos[0]?.error);

		mend();
		await executor.retry('e', 'x');
		await executor.result('e', 'x');
		t.deepEqual(calls, ['undo charge', 'charge']);
	});
}

onEveryStore('a retry of a cancelled job runs its failed undo first', async (t, start) => {
	const {step, calls, mend} = steps('undo charge');
	const {bus, executor, rest} = await start(bus => bus.work('e', [step('charge'), receive('go')]));
	await bus.enqueue('e', 'in', {id: 'x'});
	await rest('e', 'x');
	await bus.cancel('e', 'x');
	await statusIs(executor, 'e', 'x', 'failed');
	t.like(await executor.job('e', 'x'), {cancelled: true, undos: [{error: {message: 'undo charge is down'}}]});

	mend();
	await executor.retry('e', 'x');
	await rest('e', 'x');
	t.deepEqual(calls, ['undo charge', 'charge']);
});

onEveryStore('an undo that is run again does not join the child that had failed it', async (t, start) => {
	const {plain, mend, calls} = steps('ship', 'refund');
	const charge = {name: 'charge', func() {}, undo: (output, {emitAsync}) => emitAsync('refund')};
	const {bus, executor} = await start(bus => {
		bus.work('e', [charge, plain('ship')]);
		bus.work('refund', plain('refund'));
	});
	await t.throwsAsync(bus.emitAsync('e', 'in', {id: 'x'}));
	mend();
	await executor.retry('e', 'x');
	await executor.result('e', 'x');
	t.deepEqual(calls, ['refund', 'ship']);
});

onEveryStore('a worker that cannot reach a failed undo does not start the job afresh', async (t, start) => {
	const shop = steps('ship', 'undo charge');
	const work = outsideRollback['Work that a step submitted'](shop);
	const {bus, executor, worker} = await start(bus => bus.work('e', work), {isWorking: false});
	const first = await worker();
	await t.throwsAsync(bus.emitAsync('e', 'in', {id: 'x'}));
	await first.worker.close();

	shop.mend();
	await worker();
	await executor.retry('e', 'x');
	await t.throwsAsync(executor.result('e', 'x'), {message: /undo of step "charge".*by hand/});
	t.deepEqual(shop.calls, []);
});

onEveryStore('check() names a retried job whose failed undo the Work no longer has', async (t, start) => {
	const {order, plain} = steps('ship', 'undo charge');
	const define = (bus, variant) => bus.work('e', variant ?? order);
	const {bus, executor, worker, producer} = await start(define, {isWorking: false});
	const first = await worker();
	await t.throwsAsync(bus.emitAsync('e', 'in', {id: 'x'}));
	await first.worker.close();
	await executor.retry('e', 'x');
	const [{reason}] = await executor.check(producer({variant: plain('charge')}).bus);
	t.regex(reason, /"charge" had finished with an undo that the Work no longer has/);
});

const work = new URL('failed-undos-work.ts', import.meta.url);

onEveryStore('a failed undo stays stored when its worker is killed during the rollback', async (t, start) => {
	const {bus, executor, spawnWorker, logged} = await start(work, {isWorking: false});
	const first = await spawnWorker({variant: {canShip: false, throws: ['charge'], hangs: ['reserve']}});
	await bus.enqueue('order', 'in', {id: 'x'});
	await logged('undo reserve');
	await first.kill();
	await spawnWorker();
	await t.throwsAsync(executor.result('order', 'x'), {message: 'cannot ship'});
	const {undos} = await executor.job('order', 'x');
	t.like(undos, [
		{name: 'charge', error: {message: 'cannot undo charge'}},
		{name: 'reserve', error: undefined},
	]);
});

onEveryStore('a worker that is killed between the undos of a retry leaves the rest to the next', async (t, start) => {
	const {bus, executor, spawnWorker, logged, lines, clearLog} = await start(work, {isWorking: false});
	const first = await spawnWorker({variant: {canShip: false, throws: ['charge', 'reserve']}});
	await t.throwsAsync(bus.emitAsync('order', 'in', {id: 'x'}));
	await first.close();
	clearLog();

	const second = await spawnWorker({variant: {hangs: ['reserve']}});
	await executor.retry('order', 'x');
	await logged('undo reserve');
	await second.kill();
	await spawnWorker();
	t.is(await executor.result('order', 'x'), 'shipped');
	t.deepEqual(lines(), ['undo charge', 'undo reserve', 'undo reserve', 'reserve', 'charge']);
});
