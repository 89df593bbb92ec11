import {runInNewContext} from 'node:vm';
import {gate, rejection, revokedProxy, throwing} from '../helpers/index.js';
import {test, until} from './harness.js';
import {local, shop, statusIs} from './local.js';

test('an abort that is stored just before the last step ends undoes every step', async t => {
	const undone = [];
	let last;
	const step = (name, func) => ({name, func, undo: () => undone.push(name)});
	const {producer, worker} = await local(t, bus =>
		bus.work('e', [step('first', () => {}), step('last', () => (last = gate()).promise)]),
	);
	const [{bus, executor}, {errors}] = [producer(), await worker()];
	for (let round = 0; round < 10; round++) {
		const [controller, id] = [new AbortController(), String(round)];
		last = undefined;
		const aborted = rejection(bus.emitAsync('e', 1, {id, signal: controller.signal}));
		await until(() => last);
		controller.abort();
		await aborted;
		await executor.job('e', id);
		await executor.job('e', id);
		last.open();
		await statusIs(executor, 'e', id, 'failed');
		await until(() => undone.length === 2);
		t.deepEqual(undone.splice(0).sort(), ['first', 'last']);
	}

	t.deepEqual(errors, []);
});

test("a failure that no caller waits for goes to the worker's logger", async t => {
	const {producer, worker} = await local(t, (bus, variant) => {
		bus.work('throws', {name: 'a', func: () => Promise.reject(new RangeError('refused'))});
		bus.work('returns', {name: 'b', func: () => new URL('https://example.com')});
		void (variant ?? bus.work('unknown', {name: 'c', func() {}}));
	});
	const [{bus}, {errors}] = [producer({wait: false}), await worker({variant: 'old'})];
	for (const event of ['throws', 'returns', 'unknown']) {
		await bus.emitAsync(event, 1, {id: 'x'});
	}

	await until(() => errors.length === 3);
	t.regex(errors[0].message, /job "x" of event "throws" failed at step "a"/);
	t.deepEqual(
		errors.map(({error}) => /refused|instance of URL|no Work for event/.exec(error.message)[0]),
		['refused', 'instance of URL', 'no Work for event'],
	);
});

test('a failure is not logged if a caller gets it, and is if that caller has gone', async t => {
	const {define, broken, reached, open} = shop('reserve');
	const {producer, worker} = await local(t, define);
	const [{bus, executor}, leaving, running] = [producer(), producer(), await worker({concurrency: 3})];
	await bus.emitAsync('order', 1, {id: 'asked for', wait: false});
	const results = [
		bus.emitAsync('order', 1, {id: 'awaited'}),
		executor.result('order', 'asked for'),
		leaving.bus.emitAsync('order', 1, {id: 'gone'}),
	].map(rejection);
	await reached('reserve', 3);
	await leaving.executor.close();
	broken.add('reserve');
	open('reserve');
	await Promise.all(results);
	await running.worker.close();
	t.deepEqual(
		running.errors.map(({message}) => /job "(.+?)"/.exec(message)[1]),
		['gone'],
	);
});

test('failedReason has the message of an Error of another realm, or of a thrown string', async t => {
	const {producer, worker, client} = await local(t, bus =>
		bus.work('e', {name: 'a', func: source => runInNewContext(`throw ${source}`)}),
	);
	const [{bus, executor}, redis] = [producer(), client()];
	await worker();
	for (const [source, reason] of [
		['new RangeError("far")', 'RangeError: far'],
		['"words"', 'words'],
		['Object.assign(new Error(), {message: Symbol()})', 'The Work failed'],
	]) {
		await rejection(bus.emitAsync('e', source, {id: 'x'}));
		t.is(await redis.hget((await redis.keys('*:cb-*'))[0], 'failedReason'), reason);
		await executor.remove('e', 'x');
	}
});

test('a field of an error that cannot be read costs it none of the others', async t => {
	const unreadable = {enumerable: true, get: throwing(new Error('consumed'))};
	const proxy = revokedProxy();
	const fields = {
		body: unreadable,
		response: {value: Object.defineProperty({status: 402}, 'body', unreadable)},
		proxy: {value: proxy},
	};
	const declined = () => Object.defineProperties(new TypeError('declined', {cause: 'no money'}), fields);
	const endless = () => Object.defineProperties(new Error('endless'), {left: {get: endless}, right: {get: endless}});
	const make = {
		declined,
		endless,
		plain: () => fields.response.value,
		nameless: () => Object.defineProperty(declined(), 'name', unreadable),
	};
	const raise = {name: 'raise', func: kind => Promise.reject(make[kind]())};
	const {producer, worker} = await local(t, bus => {
		bus.work('thrown', raise);
		bus.work('handed on', {...raise, error: {name: 'note', func() {}}});
	});
	const {bus} = producer();
	await worker();
	const errors = [
		await rejection(bus.emitAsync('thrown', 'declined')),
		await rejection(bus.emitAsync('thrown', 'nameless')),
		(await bus.emitAsync('handed on', 'declined')).error,
	];
	for (const error of errors) {
		t.true(error instanceof TypeError);
		t.like(error, {
			message: 'declined',
			cause: 'no money',
			body: '[unreadable]',
			response: {status: 402, body: '[unreadable]'},
			proxy: '[unreadable]',
		});
	}

	t.deepEqual(await rejection(bus.emitAsync('thrown', 'plain')), {status: 402, body: '[unreadable]'});
	await t.throwsAsync(bus.emitAsync('thrown', 'endless'), {message: 'endless'});
});

test('an old worker hands the jobs of a new event to a new one, and fails them once that has gone', async t => {
	const {define} = shop();
	const {producer, worker} = await local(t, (bus, variant) => variant ?? define(bus));
	const {bus} = producer();
	const [old, recent] = [await worker({variant: 'old', concurrency: 10}), await worker()];
	const numbers = [...Array.from({length: 20}).keys()];
	t.deepEqual(await Promise.all(numbers.map(number => bus.emitAsync('echo', number))), numbers);
	t.deepEqual(old.errors, []);
	await recent.worker.close();
	await t.throwsAsync(bus.emitAsync('echo', 1), {message: /no Work for event "echo", and no other has/});
});

test('a job waits for the worker that has its event, however long that is busy', async t => {
	const {define, reached, open} = shop('charge');
	const {producer, worker, client} = await local(t, (bus, variant) => variant ?? define(bus));
	const [{bus}, redis] = [producer(), client()];
	await worker();
	const results = [bus.emitAsync('order')];
	await reached('charge');
	await worker({variant: 'old'});
	results.push(bus.emitAsync('echo', 1));
	await until(
		async () =>
			(await redis.xrange('bull:test:events', '-', '+')).filter(([, entry]) => entry[1] === 'delayed').length > 12,
	);
	open('charge');
	t.deepEqual(await Promise.all(results), ['shipped', 1]);
});

test('a job whose worker died after storing its failure runs no step again', async t => {
	const {define, effects, broken} = shop();
	const {producer, worker, client} = await local(t, define);
	const [{bus, executor}, redis, first] = [producer(), client(), await worker()];
	broken.add('ship');
	await t.throwsAsync(bus.emitAsync('plain order', 1, {id: 'x'}));
	await first.worker.close();

	// Takes back BullMQ's part of failing it.
	const [jobId] = await redis.zpopmin('bull:test:failed');
	await redis.hdel(`bull:test:${jobId}`, 'finishedOn', 'failedReason', 'stacktrace', 'atm');
	await redis.lpush('bull:test:wait', jobId);
	broken.clear();
	await worker();
	await t.throwsAsync(executor.result('plain order', 'x'), {message: 'ship is down'});
	t.deepEqual(effects, ['reserve', 'charge', 'ship']);
});

test('a detached task goes on when its job has completed, however that falls with the asking after jobs', async t => {
	const [signals, over] = [[], gate()];
	const task = {name: 'task', detached: true, func: (input, {signal}) => signals.push(signal) && over.promise};
	const {producer, worker} = await local(t, bus => bus.work('e', {name: 'a', func() {}, tasks: task}));
	const {bus} = producer();
	await worker({concurrency: 50});
	await Promise.all(Array.from({length: 1000}, () => bus.emitAsync('e')));
	t.deepEqual([signals.length, signals.filter(({aborted}) => aborted).length], [1000, 0]);
	over.open();
});
