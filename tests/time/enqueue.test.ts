import test from 'ava';
import {Executor, QueueFullError, receive, sleep} from 'chainbus';
import {
	fakeClock,
	flush,
	gate,
	isCollected,
	never,
	recordingLogger,
	rejection,
	setup,
	throwing,
	watched,
} from '../helpers/index.js';

const days = 86_400_000;

test('enqueue runs the handlers now, and gives the id once the Work is accepted', async t => {
	const {bus, calls, errors} = setup();
	const [slow, controller] = [gate(), new AbortController()];
	bus.on('e', (data, event, next) => data === 'vetoed' || (data === 'bad' ? next('refused') : next()));
	bus.work('e', {
		name: 'work',
		func: (data, {state}) => slow.promise.then(() => calls.push(`${data} ${state.user}`) && throwing('late')()),
	});
	t.deepEqual(
		await bus.enqueue('e', 'first', {id: 'a', state: {user: 'u'}, signal: controller.signal, timeout: 1000}),
		{id: 'a'},
	);
	t.deepEqual(
		[
			await bus.enqueue('e', 'same id', {id: 'a'}),
			await bus.enqueue('e', 'vetoed'),
			await rejection(bus.enqueue('e', 'bad')),
		],
		[{id: 'a'}, undefined, 'refused'],
	);
	t.true(await bus.cancel('e', (await bus.enqueue('e', 'cancelled', {delay: days})).id));
	bus.disable('e');
	t.is(await bus.enqueue('e', 'skipped'), undefined);
	controller.abort();
	slow.open();
	await bus.drain();
	t.deepEqual(
		[calls, errors],
		[['first u'], [{error: 'late', message: 'chainbus: the enqueued Work of event "e" failed in step "work": late'}]],
	);
});

test('enqueue rejects if the Work is not accepted, and frees a limit when it is', async t => {
	const {bus, errors} = setup({executor: new Executor({concurrency: 1, maxQueued: 0})});
	bus.limit('e', {key: () => 1});
	bus.work('e', {name: 'work', func: never});
	await bus.enqueue('e');
	await t.throwsAsync(bus.enqueue('e'), {instanceOf: QueueFullError});
	bus.enqueue('e', 1, {signal: AbortSignal.abort()});
	t.is(await rejection(bus.enqueue('e', 1, {signal: AbortSignal.abort('reason')})), 'reason');
	t.deepEqual(errors, []);
});

test('enqueue and delay are for an event with Work, and are checked before any handler runs', async t => {
	const {bus, calls, pass} = setup();
	bus.on(['bare', 'e'], pass('handler'));
	bus.work('e', {name: 'work', func() {}});
	await t.throwsAsync(bus.enqueue('bare'), {
		instanceOf: TypeError,
		message: /one that has Work.*`enqueue`.*got "bare"/,
	});
	await t.throwsAsync(bus.emitAsync('bare', 1, {delay: 5}), {instanceOf: TypeError, message: /`delay`/});
	await t.throwsAsync(bus.enqueue('e', 1, 'soon'), {message: /`options`/});
	for (const delay of [Number.NaN, Infinity, new Date('never'), '5', null]) {
		await t.throwsAsync(bus.enqueue('e', 1, {delay}), {
			instanceOf: TypeError,
			message: /`delay` to be a finite number of milliseconds or a valid Date/,
		});
	}

	t.deepEqual(calls, []);
	bus.work('own', {name: 'work', func() {}}, {executor: {submit: never}});
	await t.throwsAsync(bus.enqueue('own'), {message: /an `enqueue` method/});
});

test.serial('delayed Work starts at its time, holds no slot, and keeps its place among its key', async t => {
	const clock = fakeClock(t);
	const {bus, calls} = setup({executor: new Executor({concurrency: 1})});
	bus.work('e', {name: 'work', func: name => calls.push(`${name} ${Date.now()}`)}, {key: ([key]) => key});
	const result = bus.emitAsync('e', 'a1', {delay: 40 * days});
	await Promise.all([
		bus.enqueue('e', 'a2'),
		bus.enqueue('e', 'b', {delay: new Date(50)}),
		bus.enqueue('e', 'c', {delay: -1}),
	]);
	await clock.runAllAsync();
	t.deepEqual([calls, await result], [['c 0', 'b 50', `a1 ${40 * days}`, `a2 ${40 * days}`], 3]);
});

test.serial('cancel aborts what is delayed, queued, asleep or running, and has it undone', async t => {
	const clock = fakeClock(t);
	const {bus, calls, errors} = setup({executor: new Executor({concurrency: 1})});
	bus.work('e', [
		{name: 'a', func() {}, undo: id => calls.push(id)},
		{name: 'b', func: id => (id === 'running' ? never() : id)},
		sleep('nap', days),
	]);
	await bus.enqueue('e', 'delayed', {id: 'delayed', delay: days});
	await bus.enqueue('e', 'asleep', {id: 'asleep'});
	const running = rejection(bus.emitAsync('e', 'running', {id: 'running'}));
	await bus.enqueue('e', 'queued', {id: 'queued'});
	await flush();
	for (const id of ['queued', 'delayed', 'asleep', 'running']) {
		t.true(await bus.cancel('e', id));
	}

	await bus.drain();
	t.deepEqual(
		[calls, (await running).name, await bus.cancel('e', 'asleep'), errors, clock.countTimers()],
		[['asleep', 'running'], 'AbortError', false, [], 0],
	);
});

test.serial('drain waits for what is delayed or asleep only if a caller does, and again once it wakes', async t => {
	const clock = fakeClock(t);
	const {bus} = setup();
	const slow = gate();
	const work = [sleep('nap', 100), {name: 'slow', func: () => slow.promise}];
	bus.work('e', work, {key: data => data});
	bus.subscribe('f', work, {name: 's'});
	const starts = [
		() => bus.emit('e', 1),
		() => bus.emit('e', 1),
		() => bus.enqueue('e', 1),
		() => bus.enqueue('e', 2, {delay: 10}),
		() => bus.emit('f'),
	];
	for (const start of starts) {
		await start();
		await bus.drain();
	}

	bus.emitAsync('e', 3);
	const drained = watched(bus.drain());
	await clock.tickAsync(200);
	t.is(drained.status, 'pending');
	slow.open();
	await flush();
	t.is(drained.status, 'resolved');
	t.is(clock.countTimers(), 1);
});

test.serial('destroy() aborts what is delayed or asleep, undoes it, and says how many there were', async t => {
	const clock = fakeClock(t);
	const {bus, calls, note, warnings, errors} = setup();
	bus.work('e', [{name: 'a', func() {}, undo: note('undo')}, receive('m', {timeout: days})]);
	bus.after('e', (data, event, {status}) => calls.push(status));
	bus.emit('e');
	await Promise.all([bus.enqueue('e'), bus.enqueue('e', 1, {delay: days})]);
	await bus[Symbol.asyncDispose]();
	t.deepEqual([calls, errors, clock.countTimers()], [['completed', 'completed', 'aborted', 'undo', 'undo'], [], 0]);
	t.deepEqual(
		warnings.map(warning => /aborted (\d+) submissions/.exec(warning)[1]),
		['3'],
	);
	t.is(await bus.enqueue('e'), undefined);
});

test('an executor enqueues without a bus, logs the failure, and keeps nothing of what was cancelled', async t => {
	const {logger, errors} = recordingLogger();
	const executor = new Executor({logger});
	const reference = new WeakRef({});
	await executor.enqueue({name: 'fails', func: throwing('x')});
	const {id} = await executor.enqueue(receive('m'), reference.deref(), {key: 1});
	await executor.send(undefined, id, 'unread', reference.deref());
	t.true(await executor.cancel(undefined, id));
	t.true(await isCollected(reference));
	t.deepEqual(errors, [{error: 'x', message: 'chainbus: the enqueued Work "fails" failed: x'}]);
	await t.throwsAsync(executor.enqueue({name: 'a'}), {instanceOf: TypeError});
	t.is(await rejection(executor.enqueue(receive('m'), 1, {signal: AbortSignal.abort('reason')})), 'reason');
});

test("an id is free as soon as it is cancelled, and its new Work starts after the old one's undos", async t => {
	const {bus, calls} = setup();
	const undoing = gate();
	bus.work('e', [
		{name: 'hold', func: data => void calls.push(data), undo: () => undoing.promise.then(() => calls.push('undone'))},
		receive('m'),
		{name: 'end', func: ({message}) => void calls.push(message)},
	]);
	await bus.enqueue('e', 'old', {id: 'A'});
	await flush();
	await bus.cancel('e', 'A');
	t.false(await bus.send('e', 'A', 'm', 'lost'));
	await bus.enqueue('e', 'new', {id: 'A'});
	t.true(await bus.send('e', 'A', 'm', 'message'));
	undoing.open();
	await bus.drain();
	t.deepEqual(calls, ['old', 'undone', 'new', 'message']);
});

test("enqueued Work that goes down with another caller's submission is logged", async t => {
	const {bus, errors} = setup();
	const controller = new AbortController();
	bus.work('e', receive('m'));
	const outcome = bus.emitSettled('e', 1, {id: 'A', signal: controller.signal});
	await bus.enqueue('e', 1, {id: 'A'});
	controller.abort();
	await outcome;
	await flush();
	t.is(errors.length, 1);
	t.regex(errors[0].message, /was aborted with the submission that had its id/);
});

test('a time that comes as a promise is refused, and its rejection is no unhandled one', async t => {
	const late = () => Promise.reject(new Error('late'));
	const executor = new Executor({logger: {error() {}}});
	for (const work of [sleep('nap', late), {name: 'flaky', func: late, retry: 1, retryDelay: late}]) {
		await t.throwsAsync(executor.submit(work), {instanceOf: TypeError, message: /not a promise/});
	}
});
