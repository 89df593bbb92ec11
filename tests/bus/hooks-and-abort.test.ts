import {getEventListeners} from 'node:events';
import test from 'ava';
import {ANY_EVENT, Executor, TimeoutError} from 'chainbus';
import {fakeClock, flush, gate, never, rejection, setup, throwing, watched} from '../helpers/index.js';

test('before hooks run one at a time by priority, may change the data, and may cancel', async t => {
	const {bus, calls, pass} = setup();
	bus.before(ANY_EVENT, (data, event, run) => (data > 5 ? run.stop('too big') : 'ignored'), {id: 'veto'});
	bus.before(
		['e', 'f'],
		async (data, event, run) => {
			await flush();
			run.data = data * 2;
		},
		{priority: 1},
	);
	bus.on('e', pass('handler'));
	t.is(await bus.emitAsync('e', 1), 2);
	t.like(await bus.emitSettled('e', 3), {status: 'stopped', result: 'too big', source: 'veto'});
	t.deepEqual(calls, ['handler']);
});

test('after hooks run once for every end but skipped, before emitAsync settles', async t => {
	const {bus, calls} = setup();
	bus.on('completed', (data, event, next) => next());
	bus.on('stopped', () => {});
	bus.on('failed', throwing('x'));
	bus.on('aborted', never);
	bus.after(ANY_EVENT, async (data, event, outcome) => {
		await flush();
		calls.push(`${data} ${event} ${outcome.status}`);
	});
	for (const event of ['completed', 'stopped', 'failed', 'aborted', 'skipped']) {
		await bus.emitAsync(event, 1, event === 'aborted' ? {signal: AbortSignal.abort()} : {}).catch(() => {});
		t.deepEqual(calls.splice(0), event === 'skipped' ? [] : [`1 ${event} ${event}`]);
	}
});

test('an after hook can change nothing, and its failure is logged', async t => {
	const {bus, calls, note, logged} = setup();
	bus.listen('e', () => {});
	bus.after('e', throwing('sync'));
	bus.after('e', () => Promise.reject('async'));
	bus.after('e', (data, event, outcome) => {
		Reflect.set(outcome, 'result', 'changed');
		Reflect.set(outcome, 'status', 'failed');
	});
	bus.after('e', note('last'));
	t.is(await bus.emitAsync('e', 1), 1);
	t.like(await bus.emitSettled('e', 1), {status: 'completed', result: 1});
	t.deepEqual(
		[calls, logged()],
		[
			['last', 'last'],
			['sync', 'async', 'sync', 'async'],
		],
	);
});

test('an after hook that was removed meanwhile does not start', t => {
	const {bus, calls, note} = setup();
	bus.listen('e', () => {});
	bus.after('e', () => second());
	const second = bus.after('e', note('removed'));
	bus.emit('e');
	t.deepEqual(calls, []);
});

test('an abort ends the run at once: the signal fires, upstream unwinds, and only after hooks start', async t => {
	const {bus, calls, pass, note, errors} = setup();
	const controller = new AbortController();
	const slow = gate();
	bus.on('e', async (data, event, next) => {
		await next().catch(error => calls.push(`upstream ${error}`));
	});
	bus.on('e', async (data, event, next, {signal}) => {
		signal.addEventListener('abort', () => calls.push(`signal ${signal.reason}`));
		await slow.promise;
		await next();
	});
	bus.on('e', pass('never'));
	bus.onError('e', note('error handler'));
	bus.after('e', note('after'));
	const result = rejection(bus.emitAsync('e', 1, {signal: controller.signal}));
	controller.abort('reason');
	t.is(await result, 'reason');
	await flush();
	t.deepEqual(calls, ['signal reason', 'after', 'upstream reason']);
	slow.open();
	await flush();
	t.is(calls.length, 3);
	t.deepEqual(errors, []);
});

test('a signal that has fired already, or fires inside a handler, starts nothing further', async t => {
	const {bus, calls, pass} = setup();
	const controller = new AbortController();
	bus.on('e', (data, event, next, run) => {
		controller.abort('now');
		calls.push(run.signal.reason);
		next();
	});
	bus.on('e', pass('never'));
	t.like(await bus.emitSettled('e', 1, {signal: controller.signal}), {status: 'aborted', error: 'now'});
	t.is(await rejection(bus.emitAsync('e', 1, {signal: controller.signal})), 'now');
	t.deepEqual(calls, ['now']);
});

test('an error after an abort, or overtaken by one, is logged unless it only echoes the abort', async t => {
	const {bus, logged} = setup();
	const controller = new AbortController();
	const slow = gate();
	bus.on('late', () => slow.promise);
	bus.on('echo', (data, event, next, run) =>
		slow.promise.catch(() => Promise.reject(new Error('x', {cause: run.signal.reason}))),
	);
	bus.on('overtaken', (data, event, next) => next().catch(never));
	bus.on('overtaken', throwing('first'));
	const outcomes = ['late', 'echo', 'overtaken'].map(event => bus.emitSettled(event, 1, {signal: controller.signal}));
	controller.abort();
	slow.fail('second');
	t.deepEqual(
		(await Promise.all(outcomes)).map(({status}) => status),
		['aborted', 'aborted', 'aborted'],
	);
	await flush();
	t.deepEqual(logged(), ['first', 'second']);
});

test.serial('a timeout aborts the run and its Work', async t => {
	const clock = fakeClock(t);
	const {bus, errors} = setup();
	let signal;
	bus.work('e', {
		name: 'slow',
		func(input, context) {
			({signal} = context);
			return never();
		},
	});
	const result = watched(bus.emitAsync('e', 1, {timeout: 100}));
	await clock.tickAsync(99);
	t.is(result.status, 'pending');
	await clock.tickAsync(1);
	t.true(result.value instanceof TimeoutError);
	t.is(signal.reason, result.value);
	await bus.drain();
	t.deepEqual(errors, []);
});

test.serial('runs leave no timer, and share one listener on a signal until they end', async t => {
	const clock = fakeClock(t);
	const {bus} = setup();
	const {signal} = new AbortController();
	bus.on('e', async (data, event, next) => (data % 2 ? next() : Promise.reject('x')));
	const outcomes = Array.from({length: 50}, (_, index) => bus.emitSettled('e', index, {signal, timeout: 1000}));
	t.is(getEventListeners(signal, 'abort').length, 1);
	await Promise.all(outcomes);
	t.deepEqual([getEventListeners(signal, 'abort').length, clock.countTimers()], [0, 0]);
});

test('wrong emit options reject, and start nothing', async t => {
	const {bus, calls, pass} = setup();
	bus.on('e', pass('never'));
	for (const [name, value] of Object.entries({timeout: -1, signal: {}, priority: '1', id: 5})) {
		await t.throwsAsync(bus.emitAsync('e', 1, {[name]: value}), {
			instanceOf: TypeError,
			message: new RegExp(`\`${name}\``),
		});
	}

	await t.throwsAsync(bus.emitSettled(''), {instanceOf: TypeError});
	t.deepEqual(calls, []);
});

test('any object with submit can run Work, and gets the event, priority, id and a signal', async t => {
	const submissions = [];
	const executor = {
		submit(work, input, options) {
			submissions.push({work, input, ...options});
			return input === 'hang' ? never() : Promise.resolve(undefined);
		},
	};
	const {bus} = setup({executor});
	const work = {name: 'work', func: () => 'own executor'};
	bus.work('e', work);
	bus.work('f', work, {executor: new Executor()});
	t.is(await bus.emitAsync('e', 1, {priority: 3, id: 'x'}), undefined);
	t.like(submissions[0], {work, input: 1, event: 'e', priority: 3, id: 'x'});
	t.is(await bus.emitAsync('f'), 'own executor');

	const controller = new AbortController();
	const outcome = bus.emitSettled('e', 'hang', {signal: controller.signal});
	controller.abort();
	t.like(await outcome, {status: 'aborted'});
	t.true(submissions[1].signal.aborted);
});

test('an after hook that declares no outcome can read the same from it as one that does', async t => {
	const {bus} = setup();
	const read = ({status, event, data, result, error, source, replies, run: {state}}) => ({
		status,
		event,
		data,
		result,
		error,
		source,
		replies,
		state,
	});
	const seen = [];
	bus.listen(['a', 'b'], () => 'reply');
	bus.after('a', (data, event, outcome) => seen.push(read(outcome)));
	bus.after('b', (data, event, ...rest) => seen.push({...read(rest[0]), event: 'a'}));
	await bus.emitAsync('a', 1, {state: {user: 'ada'}});
	await bus.emitAsync('b', 1, {state: {user: 'ada'}});
	t.is(seen.length, 2);
	t.deepEqual(seen[0], seen[1]);
});
