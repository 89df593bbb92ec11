import test from 'ava';
import {ChainEventEmitter, NextCalledTwiceError, TimeoutError} from 'chainbus';
import {fakeClock, flush, gate, never, rejection, setup, throwing, watched} from '../helpers/index.js';

test('a turn that ends without next() stops the run with its return value', async t => {
	for (const guard of [() => 'no', async () => 'no', () => ({then: resolve => resolve('no')})]) {
		const {bus, calls, pass} = setup();
		bus.on('e', pass('first'));
		bus.on('e', guard, {id: 'guard'});
		bus.on('e', pass('never'));
		t.like(await bus.emitSettled('e'), {status: 'stopped', result: 'no', source: 'guard'});
		t.is(await bus.emitAsync('e'), 'no');
		t.deepEqual(calls, ['first', 'first']);
	}
});

test('a handler is named by its id, else its function name, else its position', async t => {
	const {bus, pass} = setup();
	function named() {}
	bus.on('a', named, {id: Symbol('symbol id')});
	bus.on('b', () => {}, {id: named});
	bus.on('c', named);
	bus.on('d', pass());
	bus.on('d', () => {});
	const outcomes = await Promise.all(['a', 'b', 'c', 'd'].map(event => bus.emitSettled(event)));
	t.deepEqual(
		outcomes.map(({source}) => source),
		['symbol id', 'named', 'named', '#2'],
	);
});

test('run.stop() ends the run whatever the handler does next, and can be destructured', async t => {
	const {bus, calls, pass} = setup();
	bus.on('e', pass('first'));
	bus.on('e', function stopper(data, event, next, {stop}) {
		stop('value');
		next();
		return 'ignored';
	});
	bus.on('e', pass('never'));
	t.like(await bus.emitSettled('e'), {status: 'stopped', result: 'value', source: 'stopper'});
	t.deepEqual(calls, ['first']);
});

test('a stop while Work is running keeps its value', async t => {
	const {bus} = setup();
	bus.on('e', (data, event, next, run) => {
		next();
		run.stop('early');
	});
	bus.work('e', {name: 'work', func: async () => 'late'});
	t.is(await bus.emitAsync('e'), 'early');
});

test('next(error) is a throw, unless the error is undefined or null', async t => {
	const {bus, errors} = setup();
	bus.on('e', (value, event, next) => next(value));
	for (const value of [new Error('x'), 0, '', false, Number.NaN]) {
		t.is(await rejection(bus.emitAsync('e', value)), value);
	}

	t.is(await bus.emitAsync('e', null), null);
	t.like(await bus.emitSettled('e', undefined), {status: 'completed'});
	t.deepEqual(errors, []);
});

test('any thrown value is a failure', async t => {
	for (const value of [undefined, null, 0, '', false]) {
		for (const handler of [throwing(value), () => Promise.reject(value)]) {
			const {bus, logged} = setup();
			bus.on('e', handler);
			t.is(await rejection(bus.emitAsync('e')), value);
			t.like(await bus.emitSettled('e'), {status: 'failed'});
			bus.emit('e');
			await bus.drain();
			t.deepEqual(logged(), [value]);
		}
	}
});

test('a second next() runs nothing, does not throw, and fails the run', async t => {
	const {bus, calls, pass} = setup();
	bus.on('save', function eager(data, event, next) {
		next();
		next();
		calls.push('went on');
	});
	bus.on('save', pass('downstream'));
	const error = await t.throwsAsync(bus.emitAsync('save'), {
		instanceOf: NextCalledTwiceError,
		message: /"eager".*"save"/,
	});
	t.like(error, {handler: 'eager', event: 'save'});
	t.deepEqual(calls, ['downstream', 'went on']);
});

test('a second next() after the run is over goes to the logger', async t => {
	const {bus, calls, pass, logged} = setup();
	let again;
	bus.on('e', (data, event, next) => {
		again = next;
		next();
	});
	bus.on('e', pass('downstream'));
	t.is(await bus.emitAsync('e', 1), 1);
	await again();
	t.true(logged()[0] instanceof NextCalledTwiceError);
	t.deepEqual(calls, ['downstream']);
});

test('a next kept from an earlier run cannot move a later one', async t => {
	const {bus, calls, pass, logged} = setup();
	let earlier;
	bus.on('e', (data, event, next) => {
		earlier ??= next;
		earlier();
	});
	bus.on('e', pass('downstream'));
	bus.emit('e');
	t.like(await bus.emitSettled('e'), {status: 'stopped'});
	t.deepEqual(calls, ['downstream']);
	t.is(logged().length, 1);
});

test('next() after next(error) leaves the first error in place', async t => {
	const {bus, calls, pass, logged} = setup();
	const error = new Error('denied');
	bus.on('e', (data, event, next) => {
		next(error);
		next();
	});
	bus.on('e', pass('never'));
	t.is(await rejection(bus.emitAsync('e')), error);
	t.true(logged()[0] instanceof NextCalledTwiceError);
	t.deepEqual(calls, []);
});

test('with callback, the turn ends only at next(), next(error), a throw or run.stop()', async t => {
	const error = new Error('io');
	const endings = [
		[next => next(), {status: 'completed', result: 'data'}],
		[next => next(error), {status: 'failed', error}],
		[(next, run) => run.stop('enough'), {status: 'stopped', result: 'enough', source: 'express'}],
	];
	for (const [end, expected] of endings) {
		const {bus, warnings} = setup();
		let finish;
		bus.on(
			'e',
			(data, event, next, run) => {
				finish = () => end(next, run);
				return 'ignored';
			},
			{callback: true, id: 'express'},
		);
		const outcome = watched(bus.emitSettled('e', 'data'));
		await flush();
		t.is(outcome.status, 'pending');
		finish();
		await flush();
		t.like(outcome.value, expected);
		t.deepEqual(warnings, []);
	}

	for (const handler of [throwing(error), () => Promise.reject(error)]) {
		const {bus} = setup();
		bus.on('e', handler, {callback: true});
		t.is(await rejection(bus.emitAsync('e')), error);
	}
});

function late(bus, id = 'forgetful') {
	const kept = [];
	bus.on(
		'e',
		(data, event, next, run) => {
			kept.push({next, run});
		},
		{id},
	);
	return kept;
}

test('a late next() under emit runs the rest without a warning, and its failure is logged', async t => {
	const {bus, calls, pass, warnings, logged} = setup();
	const kept = late(bus);
	const error = new Error('later');
	bus.on('e', pass('rest'));
	bus.on('e', throwing(error));
	bus.emit('e');
	kept[0].next();
	await bus.drain();
	t.deepEqual(calls, ['rest']);
	t.deepEqual(logged(), [error]);
	t.deepEqual(warnings, []);
});

test('a late next() warns once for each handler when a caller or an after hook was told stopped', async t => {
	for (const told of ['caller', 'hook']) {
		const {bus, calls, pass, note, warnings} = setup();
		const kept = late(bus);
		bus.on('e', pass('rest'));
		if (told === 'hook') {
			bus.after('e', note('after'));
		}

		for (let index = 0; index < 2; index++) {
			await bus[told === 'hook' ? 'emit' : 'emitAsync']('e');
			await kept[index].next();
		}

		t.deepEqual(calls, told === 'hook' ? ['after', 'rest', 'after', 'rest'] : ['rest', 'rest']);
		t.is(warnings.length, 1);
		t.regex(warnings[0], /"forgetful".*\{callback: true\}/);
	}
});

test('a late next() before anyone was told lets the run complete', async t => {
	const {bus, warnings} = setup();
	const [upstream, work] = [gate(), gate()];
	bus.on('e', async (data, event, next) => {
		await next();
		await upstream.promise;
	});
	const kept = late(bus);
	bus.work('e', {name: 'work', func: () => work.promise});
	const outcome = bus.emitSettled('e');
	await flush();
	kept[0].next();
	upstream.open();
	await flush();
	work.open('result');
	t.like(await outcome, {status: 'completed', result: 'result'});
	t.deepEqual(warnings, []);
});

test('a late next() revives no run that failed, was aborted or met run.stop()', async t => {
	const controller = new AbortController();
	for (const end of [throwing(new Error('x')), run => run.stop(), () => controller.abort()]) {
		const {bus, calls, pass, logged} = setup();
		bus.on('e', async (data, event, next, run) => {
			await next();
			end(run);
		});
		const kept = late(bus);
		bus.on('e', pass('never'));
		await bus.emitSettled('e', 1, {signal: controller.signal});
		await kept[0].next();
		await kept[0].next('late error');
		t.deepEqual(calls, []);
		t.deepEqual(logged(), ['late error']);
	}
});

test('without warn, warnings go to error', async t => {
	const messages = [];
	const bus = new ChainEventEmitter({logger: {error: message => messages.push(message)}});
	const kept = late(bus);
	await bus.emitAsync('e');
	kept[0].next();
	t.regex(messages[0], /callback/);
});

test.serial(
	'timeout fails a handler that has neither called next nor ended, and ignores what it does later',
	async t => {
		const clock = fakeClock(t);
		const {bus, calls, pass, logged} = setup();
		const slow = gate();
		bus.on(
			'e',
			async (data, event, next) => {
				await slow.promise;
				next();
				throw 'too late';
			},
			{timeout: 50, id: 'slow'},
		);
		bus.on('e', pass('never'));
		const outcome = watched(bus.emitSettled('e'));
		await clock.tickAsync(49);
		t.is(outcome.status, 'pending');
		await clock.tickAsync(1);
		t.true(outcome.value.error instanceof TimeoutError);
		t.regex(outcome.value.error.message, /"slow" of event "e" timed out after 50 ms/);
		slow.open();
		await flush();
		t.deepEqual(calls, []);
		t.deepEqual(logged(), ['too late']);
	},
);

test.serial("a handler's timeout does not count downstream, and leaves no timer", async t => {
	const clock = fakeClock(t);
	const {bus} = setup();
	bus.on('next', async (data, event, next) => next(), {timeout: 10});
	bus.work('next', {name: 'slow', initialDelay: 100, func: () => 'done'});
	bus.on('stop', () => 'stopped', {timeout: 10});
	bus.on('abort', never, {timeout: 1000});
	const results = Promise.all([
		bus.emitAsync('next'),
		bus.emitAsync('stop'),
		rejection(bus.emitAsync('abort', 1, {timeout: 5})),
	]);
	await clock.tickAsync(100);
	t.like(await results, ['done', 'stopped', {timeout: 5}]);
	t.is(clock.countTimers(), 0);
});

test.serial('hooks, listeners and error handlers take a timeout too', async t => {
	const clock = fakeClock(t);
	const {bus, logged} = setup();
	const slow = gate();
	bus.before('before', never, {timeout: 10});
	bus.listen('listener', () => slow.promise, {timeout: 10});
	bus.after('after', never, {timeout: 10});
	bus.on('error', throwing('x'));
	bus.onError('error', never, {timeout: 10});
	bus.listen(['before', 'after'], () => 1, {timeout: 10});
	bus.listen('after', async () => 2, {timeout: 10});
	const outcomes = Promise.all(['before', 'listener', 'error', 'after'].map(event => bus.emitSettled(event)));
	await clock.tickAsync(10);
	t.deepEqual(
		(await outcomes).map(({error}) => error?.name),
		['TimeoutError', 'TimeoutError', 'TimeoutError', undefined],
	);
	slow.fail('afterwards');
	await flush();
	t.like(logged(), [{name: 'TimeoutError'}, 'afterwards']);
});
