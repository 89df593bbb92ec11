import test from 'ava';
import {ANY_EVENT, ChainEventEmitter} from 'chainbus';
import {flush, gate, rejection, setup, throwing} from '../helpers/index.js';

const boom = new Error('boom');
const other = new Error('other');

const failIn = {
	'before hook': bus => bus.before('e', throwing(boom), {id: 'part'}),
	handler: bus => bus.on('e', throwing(boom), {id: 'part'}),
	listener: bus => bus.listen('e', throwing(boom), {id: 'part', priority: 1}),
	Work: bus =>
		bus.work('e', [
			{name: 'fine', func() {}},
			{name: 'part', func: throwing(boom)},
		]),
};

for (const [part, fail] of Object.entries(failIn)) {
	test(`a failure in a ${part} is offered once, and seeing it does not recover`, async t => {
		const {bus, calls, errors} = setup();
		bus.on(ANY_EVENT, async (data, event, next) => next());
		bus.listen('e', () => {});
		fail(bus);
		bus.onError(ANY_EVENT, () => calls.push('any'), {priority: 5});
		bus.onError('e', (error, data, event) => calls.push([error, data, event]));
		t.like(await bus.emitSettled('e', 1), {status: 'failed', error: boom, source: 'part', result: undefined});
		t.deepEqual(calls, [[boom, 1, 'e'], 'any']);
		bus.emit('e');
		await bus.drain();
		t.deepEqual(errors, []);
	});

	test(`next() in an error handler goes on after the ${part} that failed`, async t => {
		const {bus, calls, note} = setup();
		bus.before('e', note('first'), {priority: 1});
		fail(bus);
		bus.listen('e', note('listener'));
		bus.onError('e', (error, data, event, next) => next());
		bus.onError('e', note('not asked'));
		t.like(await bus.emitSettled('e', 1), {status: 'completed', result: 1});
		t.deepEqual(calls, ['first', 'listener']);
	});

	test(`under emit, an unseen failure in a ${part} is logged with both names`, async t => {
		const {bus, errors} = setup();
		bus.listen('e', () => {});
		fail(bus);
		t.true(bus.emit('e'));
		await bus.drain();
		t.is(errors.length, 1);
		t.is(errors[0].error, boom);
		t.regex(errors[0].message, /"part" of event "e"/);
	});
}

test('a synchronous failure is logged, and its after hooks have run, when emit returns', t => {
	const {bus, calls, pass, note, logged} = setup();
	bus.before('e', () => {});
	bus.on('e', pass('upstream'));
	bus.on('e', throwing(boom));
	bus.after('e', note('after'));
	bus.emit('e');
	t.deepEqual([calls, logged()], [['upstream', 'after'], [boom]]);
});

test('recovering from a failure after next() runs nothing twice', async t => {
	const {bus, calls, pass} = setup();
	bus.on('e', async (data, event, next) => {
		await next();
		throw boom;
	});
	bus.on('e', pass('downstream'));
	bus.onError('e', (error, data, event, next) => next());
	t.is(await bus.emitAsync('e', 1), 1);
	t.deepEqual(calls, ['downstream']);
});

test('upstream does not notice a failure that was recovered from', async t => {
	const {bus, calls} = setup();
	bus.on('e', async (data, event, next, run) => {
		await next();
		calls.push(run.result);
	});
	bus.on('e', throwing(boom));
	bus.work('e', {name: 'work', func: async () => 'result'});
	bus.onError(
		'e',
		(error, data, event, next) => {
			setImmediate(next);
		},
		{callback: true},
	);
	t.is(await bus.emitAsync('e'), 'result');
	t.deepEqual(calls, ['result']);
});

test('run.stop() in an error handler stops the run with that result', async t => {
	const {bus, calls, pass, note} = setup();
	bus.on('e', throwing(boom));
	bus.on('e', pass('never'));
	bus.onError('e', async (error, data, event, next, run) => run.stop('fallback'), {id: 'rescuer'});
	bus.onError('e', note('not asked'));
	t.like(await bus.emitSettled('e'), {status: 'stopped', result: 'fallback', error: undefined, source: 'rescuer'});
	t.deepEqual(calls, []);
});

test('an error handler that throws or calls next(other) hands the new error on', async t => {
	for (const replace of [
		throwing(other),
		async () => Promise.reject(other),
		(error, data, event, next) => next(other),
	]) {
		const {bus, calls, logged} = setup();
		bus.on('e', throwing(boom));
		bus.onError('e', replace);
		bus.emit('e');
		await bus.drain();
		t.deepEqual(logged(), [other]);
		bus.onError('e', error => calls.push(error));
		t.is(await rejection(bus.emitAsync('e')), other);
		t.deepEqual(calls, [other]);
		t.deepEqual(logged(), [other]);
	}
});

test('an error handler that was passed over or removed has not seen the error', t => {
	const {bus, calls, note, logged} = setup();
	bus.on('e', () => {
		removed();
		throw boom;
	});
	bus.onError('e', note('passed over'), {when: () => false});
	const removed = bus.onError('e', note('removed'));
	bus.emit('e');
	t.deepEqual([calls, logged()], [[], [boom]]);
});

test("an error handler's late next() does not revive a failed run", async t => {
	const {bus, calls, pass} = setup();
	let lateNext;
	bus.on('e', throwing(boom));
	bus.on('e', pass('never'));
	bus.onError('e', (error, data, event, next) => {
		lateNext = next;
	});
	t.is(await rejection(bus.emitAsync('e')), boom);
	await lateNext();
	t.deepEqual(calls, []);
});

test('an error handler that throws after recovering is a new failure for the following ones', async t => {
	const {bus, calls} = setup();
	bus.on('e', throwing(boom));
	bus.onError('e', async (error, data, event, next) => {
		await next();
		throw other;
	});
	bus.onError('e', error => calls.push(error));
	t.is(await rejection(bus.emitAsync('e')), other);
	t.deepEqual(calls, [other]);
});

test('thousands of error handlers do not overflow the stack', async t => {
	const {bus, calls, note} = setup();
	bus.on('e', throwing(boom));
	for (let index = 0; index < 10_000; index++) {
		bus.onError('e', note(index));
	}

	t.is(await rejection(bus.emitAsync('e')), boom);
	t.is(calls.length, 10_000);
});

function catching(onCatch) {
	const context = setup();
	context.bus.on('e', async function upstream(data, event, next, run) {
		try {
			await next();
		} catch (error) {
			return onCatch(error, run);
		} finally {
			context.calls.push('finally');
		}
	});
	context.bus.on('e', async () => Promise.reject(boom));
	context.bus.on('e', context.pass('never'));
	return context;
}

test('each upstream await next() rejects, and catching does not undo the failure', async t => {
	const {bus, calls} = catching(error => calls.push(error));
	t.is(await rejection(bus.emitAsync('e')), boom);
	t.deepEqual(calls, [boom, 'finally']);
});

test('run.stop() in the catch undoes the failure', async t => {
	const {bus, errors} = catching((error, run) => run.stop('rescued'));
	t.like(await bus.emitSettled('e'), {status: 'stopped', result: 'rescued', error: undefined, source: 'upstream'});
	t.deepEqual(errors, []);
});

test('throwing in the catch replaces the error, and the old one is logged unless the new one holds it', async t => {
	const replacing = catching(throwing(other));
	t.like(await replacing.bus.emitSettled('e'), {error: other, source: 'upstream'});
	t.deepEqual(replacing.logged(), [boom]);

	for (const wrap of [cause => new Error('wrapped', {cause}), error => new AggregateError([error], 'wrapped')]) {
		const wrapping = catching(error => Promise.reject(wrap(error)));
		await t.throwsAsync(wrapping.bus.emitAsync('e'), {message: 'wrapped'});
		t.deepEqual(wrapping.logged(), []);
	}
});

test('a stop or a throw that cannot have seen the failure does not hide it', async t => {
	for (const [then, expectedLog] of [
		[run => run.stop(), []],
		[throwing(other), [other]],
	]) {
		const {bus, logged} = setup();
		bus.on('e', (data, event, next, run) => {
			next();
			then(run);
		});
		bus.on('e', throwing(boom));
		t.is(await rejection(bus.emitAsync('e')), boom);
		t.deepEqual(logged(), expectedLog);
	}
});

test('a failure upstream keeps further handlers from starting, and a further failure is logged', async t => {
	const {bus, calls, pass, logged} = setup();
	const slow = gate();
	bus.on('e', (data, event, next) => {
		next();
		throw boom;
	});
	bus.on('e', async (data, event, next) => {
		await slow.promise;
		next();
		throw other;
	});
	bus.on('e', pass('never'));
	const result = rejection(bus.emitAsync('e'));
	await flush();
	slow.open();
	t.is(await result, boom);
	t.deepEqual([calls, logged()], [[], [other]]);
});

test('a logger that throws or rejects harms no run', async t => {
	for (const error of [throwing(other), () => Promise.reject(other)]) {
		const bus = new ChainEventEmitter({logger: {error}});
		bus.on('fails', throwing(boom));
		bus.listen('e', () => {});
		bus.after('e', throwing(boom));
		t.true(bus.emit('fails'));
		t.is(await bus.emitAsync('e', 1), 1);
	}
});

test.serial('the default logger is the console', t => {
	const {error} = console;
	const printed = [];
	console.error = (message, value) => printed.push(value);
	t.teardown(() => {
		console.error = error;
	});
	const bus = new ChainEventEmitter();
	bus.on('e', throwing(boom));
	bus.emit('e');
	t.deepEqual(printed, [boom]);
});
