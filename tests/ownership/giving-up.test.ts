import {AsyncLocalStorage} from 'node:async_hooks';
import test from 'ava';
import {Executor, parallel, TimeoutError} from 'chainbus';
import {fakeClock, flush, gate, never, recordingLogger, rejection, setup, throwing, watched} from '../helpers/index.js';

test.serial('a handler that timed out cannot commit: its next() rejects', async t => {
	const clock = fakeClock(t);
	for (const callback of [false, true]) {
		const {bus, calls, note, errors} = setup();
		const slow = gate();
		bus.on(
			'e',
			async (data, event, next) => {
				await slow.promise;
				await next();
				calls.push('commit');
			},
			{timeout: 5, callback},
		);
		bus.work('e', {name: 'work', func: note('work')});
		const result = rejection(bus.emitAsync('e'));
		await clock.tickAsync(5);
		t.true((await result) instanceof TimeoutError);
		slow.open();
		await flush();
		t.deepEqual([calls, errors], [[], []]);
	}
});

const meddle = slow => async run => {
	const {state, stop} = run;
	await slow.promise;
	run.data = 'meddled';
	run.result = 'meddled';
	state.user = 'meddled';
	delete state.kept;
	stop('meddled');
	return [run.signal.aborted, run.emit('child'), (await rejection(run.emitAsync('child'))) === run.signal.reason];
};

const timedKinds = {
	handler: (bus, body) => bus.on('e', (data, event, next, run) => body(run), {timeout: 5}),
	'before hook': (bus, body) => bus.before('e', (data, event, run) => body(run), {timeout: 5}),
	listener: (bus, body) => bus.listen('e', (data, event, run) => body(run), {timeout: 5, priority: 1}),
	'error handler'(bus, body) {
		bus.on('e', throwing('first'));
		bus.onError('e', (error, data, event, next, run) => body(run), {timeout: 5});
	},
};

for (const [kind, register] of Object.entries(timedKinds)) {
	test.serial(`a ${kind} that timed out has no say in a run that goes on`, async t => {
		const clock = fakeClock(t);
		const {bus, calls, note, errors} = setup();
		const [slow, rest] = [gate(), gate()];
		let seen;
		register(bus, async run => {
			seen = await meddle(slow)(run);
		});
		bus.onError('e', (error, data, event, next) => next());
		bus.listen('e', () => rest.promise);
		bus.listen('child', note('child'));
		const outcome = bus.emitSettled('e', 'data', {state: {kept: true}});
		await clock.tickAsync(5);
		slow.open();
		await flush();
		rest.open();
		t.like(await outcome, {status: 'completed', data: 'data', result: 'data'});
		t.deepEqual([(await outcome).run.state, seen, calls, errors], [{kept: true}, [true, false, true], [], []]);
	});
}

test('a handler with a timeout changes the run as any other does while it is in time', async t => {
	const {bus} = setup();
	bus.on(
		'e',
		async (data, event, next, run) => {
			run.data = Object.keys(run);
			run.state.user = run.id;
			await next();
			run.stop([run.result, run.state.user === run.rootId]);
		},
		{timeout: 1000},
	);
	t.deepEqual(await bus.emitAsync('e'), [['event', 'data', 'result'], true]);
});

for (const [how, end] of Object.entries({
	'an abort': ({controller}) => controller.abort(),
	'destroy()': ({bus}) => bus.destroy(),
})) {
	test(`after ${how} nobody changes what the run is seen to hold`, async t => {
		const {bus, calls, errors} = setup();
		const [controller, slow] = [new AbortController(), gate()];
		let upstream;
		bus.on('e', (data, event, next, run) => (upstream = run) && next());
		bus.on('e', async (data, event, next, run) => {
			calls.push(await meddle(slow)(run), (await rejection(next())) === run.signal.reason);
		});
		const outcome = bus.emitSettled('e', 'data', {signal: controller.signal, state: {kept: true}});
		end({bus, controller});
		slow.open();
		await flush();
		t.like(await outcome, {status: 'aborted', data: 'data'});
		t.deepEqual(
			[upstream.data, upstream.result, (await outcome).run.state, calls, errors],
			['data', undefined, {kept: true}, [[true, false, true], true], []],
		);
	});
}

// AVA fails the file on an unhandled rejection.
test.serial('what an abort rejects is no unhandled rejection', async t => {
	const clock = fakeClock(t);
	const {bus, errors} = setup();
	const slow = {name: 'slow', func: never};
	const inTurn = async (...promises) => {
		for (const promise of promises) {
			await promise;
		}
	};

	bus.listen('hang', never);
	bus.work('nested', {
		name: 'outer',
		func: (input, {submit, emitAsync}) => inTurn(submit(slow), submit(slow), emitAsync('hang')),
	});
	bus.listen('children', (data, event, run) => inTurn(run.emitAsync('hang'), run.emitAsync('hang')));
	const results = ['nested', 'children'].map(event => rejection(bus.emitAsync(event, 1, {timeout: 10})));
	new Executor().submit(slow, 1, {timeout: 10});
	await clock.tickAsync(10);
	t.like(await Promise.all(results), [{name: 'TimeoutError'}, {name: 'TimeoutError'}]);

	const controller = new AbortController();
	bus.emitAsync('hang');
	bus.waitFor('never');
	bus.iterate('never', {signal: controller.signal}).next();
	controller.abort();
	bus.destroy();
	await flush();
	t.deepEqual(errors, []);
});

const detach = task => ({name: 'main', func: () => 'done', tasks: {...task, detached: true}});
const placesOfTasks = {
	"the event's Work": detach,
	'nested Work': task => ({name: 'outer', func: (input, {submit}) => submit(detach(task)), timeout: 1000}),
	'a branch': task => parallel('both', [detach(task)]),
	'Work that nobody awaited': task => ({name: 'outer', func: (input, {submit}) => void submit(task)}),
};

for (const [place, build] of Object.entries(placesOfTasks)) {
	test.serial(
		`destroy() ends the retries of a detached task in ${place}, and undoes nothing that succeeded`,
		async t => {
			const clock = fakeClock(t);
			const inner = new Executor({logger: recordingLogger().logger});
			for (const executor of [undefined, {submit: (work, input, options) => inner.submit(work, input, {...options})}]) {
				const {bus, calls, note, logged} = setup({executor});
				bus.work('e', [
					{name: 'first', func() {}, undo: note('undo')},
					build({name: 'task', retry: 5, retryDelay: 100, func: () => calls.push('attempt') && Promise.reject('down')}),
				]);
				await bus.emitAsync('e');
				await clock.tickAsync(100);
				bus.destroy();
				await bus.drain();
				t.deepEqual([calls, logged(), clock.countTimers()], [['attempt', 'attempt'], executor ? [] : ['down'], 0]);
			}
		},
	);
}

test('undos and after hooks see the store of their emit, whoever aborts it', async t => {
	for (const abort of [({controller}) => controller.abort(), ({bus}) => bus.destroy()]) {
		const {bus, calls} = setup();
		const [storage, controller] = [new AsyncLocalStorage(), new AbortController()];
		bus.work('e', [
			{name: 'a', func() {}, undo: () => calls.push(`undo ${storage.getStore()}`)},
			{name: 'b', func: never},
		]);
		bus.after('e', () => calls.push(`after ${storage.getStore()}`));
		const result = watched(storage.run('A', () => bus.emitAsync('e', 1, {signal: controller.signal})));
		await flush();
		storage.run('B', abort, {bus, controller});
		await bus.drain();
		t.deepEqual([calls, result.status], [['after A', 'undo A'], 'rejected']);
	}
});

test('error handlers and after hooks see the store of their emit when a callback comes from elsewhere', async t => {
	const {bus, calls} = setup();
	const storage = new AsyncLocalStorage();
	let callback;
	bus.on(
		'e',
		(data, event, next) => {
			callback = next;
		},
		{callback: true},
	);
	bus.onError('e', () => calls.push(`error ${storage.getStore()}`));
	bus.after('e', () => calls.push(`after ${storage.getStore()}`));
	for (const error of ['failed', undefined]) {
		storage.run('A', () => bus.emit('e'));
		storage.run('B', callback, error);
	}

	t.deepEqual(calls, ['error A', 'after A', 'after A']);
});

test('drain() does not wait for a detached step that was given up on, whose later failure is logged', async t => {
	const {bus, logged} = setup();
	const slow = gate();
	bus.work('e', {
		name: 'a',
		func() {},
		tasks: {name: 'b', detached: true, func() {}, next: {name: 'c', func: () => slow.promise}},
	});
	await bus.emitAsync('e');
	const drained = watched(bus.drain());
	await flush();
	t.is(drained.status, 'pending');
	bus.destroy();
	await flush();
	t.deepEqual([drained.status, logged()], ['resolved', []]);
	slow.fail('late');
	await flush();
	t.deepEqual(logged(), ['late']);
});
