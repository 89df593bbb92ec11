import {setTimeout as pause} from 'node:timers/promises';
import {TimeoutError} from 'chainbus';
import {rejection} from '../helpers/index.js';
import {onEveryExecutor, onEveryStore, processWork, shop, until, withoutWorkers} from './harness/index.js';

onEveryExecutor('higher priority starts first, wherever the default falls', async (t, start) => {
	const {define, effects} = shop();
	const {bus, startWorking} = await start(define, withoutWorkers);
	const priorities = [-1e300, -5, -0.5, undefined, 0, 0.25, 1, 500_000, 500_001, 1e9, Number.MAX_VALUE];
	for (const priority of priorities) {
		await bus.enqueue('echo', priority, {priority});
	}

	await startWorking();
	await until(() => effects.length === priorities.length);
	t.deepEqual(effects, [...priorities.slice(5).reverse(), undefined, 0, -0.5, -5, -1e300]);
});

onEveryStore('one event and id is one job for all producers, running, finished or failed', async (t, start) => {
	const {producer, worker, lines, open, logged} = await start(processWork, {isWorking: false});
	const first = producer().bus;
	const second = producer().bus;
	await worker();
	const results = [first.emitAsync('simple', 'in', {id: 'x'}), second.emitAsync('simple', 'in', {id: 'x'})];
	await logged('wait');
	results.push(second.emitAsync('simple', 'other', {id: 'x'}));
	open('go');
	results.push(results[0].then(() => second.emitAsync('simple', 'other', {id: 'x'})));
	t.deepEqual([...new Set(await Promise.all(results))], ['in first waited last']);
	t.is(lines().filter(line => line === 'first').length, 1);
	t.deepEqual(
		[await rejection(first.emitAsync('throw', 1, {id: 'x'})), await rejection(second.emitAsync('throw', 2, {id: 'x'}))],
		[1, 1],
	);
});

onEveryStore('any string is an id, and an id runs again once it is no longer kept', async (t, start) => {
	const {producer, worker} = await start(processWork, {isWorking: false});
	const {bus, executor} = producer({keep: 100});
	await worker();
	const ids = ['', '0', '12', 'a:b', 'meta', 'wait', 'completed', '\uD800', '\uD801', 'x'.repeat(5000)];
	t.deepEqual(await Promise.all(ids.map((id, index) => bus.emitAsync('echo', index, {id}))), [...ids.keys()]);
	await pause(110);
	await t.throwsAsync(executor.result('echo', 'meta'), {message: /no job "meta" of event "echo"/});
	t.is(await bus.emitAsync('echo', 'again', {id: 'meta'}), 'again');
});

onEveryStore('with wait: false a submission gives its id, by which any process gets the result', async (t, start) => {
	const {producer, worker} = await start(processWork, {isWorking: false});
	const sender = producer();
	const reader = producer().executor;
	const {id} = await sender.executor.submit(sender.bus.getWork('echo'), 'hello', {event: 'echo', wait: false});
	t.deepEqual(await sender.bus.emitAsync('throw', 'bad', {id: 'own', wait: false}), {id: 'own'});
	await sender.executor.close();
	await t.throwsAsync(reader.result('echo', id, {timeout: 20}), {instanceOf: TimeoutError});
	const result = reader.result('echo', id);
	await worker();
	t.deepEqual(
		[await result, await reader.result('echo', id), await rejection(reader.result('throw', 'own'))],
		['hello', 'hello', 'bad'],
	);
});
