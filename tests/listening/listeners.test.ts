import test from 'ava';
import {ANY_EVENT} from 'chainbus';
import {fakeClock, flush, gate, never, rejection, setup, throwing, watched} from '../helpers/index.js';

test('a listener is reached only if the handlers let the event through, and gets (data, event, run)', async t => {
	const {bus, calls} = setup();
	bus.on('e', (data, event, next) => data > 0 && next());
	bus.listen('e', (...parameters) =>
		calls.push([parameters.length, parameters[0], parameters[1], parameters[2].event]),
	);
	await bus.emitAsync('e', 0);
	t.is(await bus.emitAsync('e', 1), 1);
	t.deepEqual(calls, [[3, 1, 'e', 'e']]);
});

test('equal priorities start together, the following waits, and replies keep their order', async t => {
	const {bus, calls} = setup();
	const slow = gate();
	const replying = (name, reply) => () => calls.push(name) && reply;
	bus.listen('e', replying('low', 'c'), {priority: -1});
	bus.listen('e', replying('slow', slow.promise));
	bus.listen('e', replying('never'), {when: () => false});
	bus.listen(ANY_EVENT, replying('quick', undefined));
	const outcome = bus.emitSettled('e');
	await flush();
	t.deepEqual(calls, ['slow', 'quick']);
	slow.open('a');
	t.deepEqual((await outcome).replies, ['a', undefined, 'c']);
});

test('run.stop() in a listener lets its equals run, and skips later listeners and the Work', async t => {
	for (const stopper of [
		(data, event, run) => run.stop('enough'),
		(data, event, run) => flush().then(() => run.stop('enough')),
	]) {
		const {bus, calls, note} = setup();
		bus.listen('e', note('first'));
		bus.listen('e', stopper, {id: 'stopper'});
		bus.listen('e', note('equal'));
		bus.listen('e', note('later'), {priority: -1});
		bus.work('e', {name: 'work', func: note('work')});
		t.like(await bus.emitSettled('e'), {status: 'stopped', result: 'enough', source: 'stopper'});
		t.deepEqual(calls, ['first', 'equal']);
	}
});

test('listeners alone can stop a run, take time and remove each other', async t => {
	const {bus, calls, note} = setup();
	bus.listen('stop', (data, event, run) => run.stop());
	bus.listen('slow', () => flush().then(note('slow')));
	bus.listen('slow', () => removed());
	const removed = bus.listen('slow', note('removed'));
	t.deepEqual([await bus.emitAsync('stop', 1), await bus.emitAsync('slow', 2), calls], [undefined, 2, ['slow']]);
});

test('one failure does not keep its equals from running, and several are an AggregateError', async t => {
	const {bus, calls, note} = setup();
	bus.listen('e', () => Promise.reject('first'), {id: 'first'});
	bus.listen('e', throwing(undefined));
	bus.listen('e', note('equal'));
	bus.listen('e', note('later'), {priority: -1});
	const {error, source} = await bus.emitSettled('e');
	t.true(error instanceof AggregateError);
	t.deepEqual([error.errors, source, calls], [['first', undefined], 'first', ['equal']]);
});

test("an abort loses no listener's failure", async t => {
	const {bus, logged} = setup();
	const controller = new AbortController();
	const slow = gate();
	bus.listen('e', throwing('early'));
	bus.listen('e', never);
	bus.listen('e', () => slow.promise);
	const result = rejection(bus.emitAsync('e', 1, {signal: controller.signal}));
	controller.abort();
	slow.fail('late');
	await result;
	await flush();
	t.deepEqual(logged(), ['early', 'late']);
});

test.serial('debounce makes one trailing call with the latest data, outside the run', async t => {
	const clock = fakeClock(t);
	const {bus, calls} = setup();
	const subscription = bus.listen('e', (data, event) => calls.push([Date.now(), data, event]), {
		debounce: 100,
		times: 2,
		when: data => data !== 'ignored',
	});
	t.deepEqual((await bus.emitSettled('e', 1)).replies, []);
	await clock.tickAsync(60);
	bus.emit('e', 2);
	bus.emit('e', 'ignored');
	const drained = watched(bus.drain());
	await clock.tickAsync(99);
	t.is(drained.status, 'pending');
	await clock.tickAsync(1);
	t.deepEqual([calls, drained.status, subscription.disposed], [[[160, 2, 'e']], 'resolved', false]);
	bus.emit('e', 3);
	await clock.runAllAsync();
	t.true(subscription.disposed);
});

test.serial('disposing, destroying or disabling cancels a debounced call', async t => {
	const clock = fakeClock(t);
	for (const [end, timers] of [
		[(bus, subscription) => subscription(), 0],
		[bus => bus.destroy(), 0],
		[bus => bus.disable('.g'), 1],
	]) {
		const {bus, calls, note} = setup();
		const subscription = bus.listen('e', note('call'), {debounce: 100, group: 'g'});
		bus.emit('e');
		end(bus, subscription);
		t.is(clock.countTimers(), timers);
		await clock.runAllAsync();
		await bus.drain();
		t.deepEqual(calls, []);
	}
});

test.serial("a debounced call's failure goes to the error handlers, else to the logger", async t => {
	const clock = fakeClock(t);
	const {bus, calls, logged} = setup();
	bus.listen(['a', 'b'], data => Promise.reject(data), {debounce: 0});
	bus.onError('a', error => calls.push(error));
	for (const event of ['a', 'b']) {
		bus.emit(event, event);
		await clock.runAllAsync();
	}

	t.deepEqual([calls, logged()], [['a'], ['b']]);
});

test('replay calls at once with the latest data that got past the handlers', t => {
	const {bus, calls} = setup({retain: ['s:a', 's:b']});
	const record = (data, event) => calls.push(`${event} ${data}`);
	bus.listen('s:a', record, {replay: true})();
	t.false(bus.emit('s:b', 'unheard'));
	bus.on('s:*', (data, event, next, run) => data !== 'vetoed' && (run.data = `${data}!`) && next());
	for (const [event, data] of [
		['s:other', 0],
		['s:a', 1],
		['s:a', 2],
		['s:a', 'vetoed'],
	]) {
		bus.emit(event, data);
	}

	bus.namespace('s').listen(ANY_EVENT, record, {replay: true});
	t.deepEqual(calls.splice(0), ['s:a 2!', 's:b unheard']);
	t.true(bus.listen('s:a', record, {replay: true, times: 1, debounce: 50}).disposed);
	bus.clear();
	bus.listen('s:a', record, {replay: true});
	t.deepEqual(calls, ['s:a 2!']);
});

test('replay of an event that is not retained throws, and registers nothing', t => {
	const {bus} = setup({retain: ['kept']});
	t.throws(() => bus.listen(['kept', 'e'], () => {}, {replay: true}), {
		message: /named in the bus option `retain`.*got "e"/,
	});
	t.is(bus.listenerCount(), 0);
});

test('a debounced listener that its own `when` has removed is not called', async t => {
	const {bus, calls} = setup();
	const stop = bus.listen('e', () => calls.push('heard'), {debounce: 1, when: () => (stop(), true)});
	await bus.emitAsync('e');
	await bus.drain();
	t.deepEqual(calls, []);
});
