import test from 'ava';
import {ANY_EVENT} from 'chainbus';
import {fakeClock, setup, throwing} from '../helpers/index.js';

test('the bus and its groups tell what is registered', t => {
	const {bus, pass} = setup();
	const [low, high, listener, pattern] = [pass(), pass(), pass(), pass()];
	const group = bus.group('g');
	t.deepEqual([bus.hasListeners(), bus.listenerCount('a'), bus.handlers('a')], [false, 0, []]);
	bus.listen('a', listener, {priority: 9});
	bus.on('a', low);
	group.on('a', high, {priority: 1, times: 2});
	bus.on('p:*', pattern);
	bus.work('w', {name: 'work', func() {}});
	bus.before('hooked', pass());
	t.deepEqual(bus.eventNames(), ['a', 'p:*', 'w']);
	t.true([high, low, listener].every((handler, index) => bus.handlers('a')[index] === handler));
	t.deepEqual(
		[bus.handlers().length, bus.listenerCount(), bus.listenerCount('a'), bus.listenerCount('w')],
		[4, 4, 3, 0],
	);
	bus.on(ANY_EVENT, pass());
	t.deepEqual(
		[undefined, 'a', 'w', 'p:x', ANY_EVENT, 'hooked', 'none'].map(event => bus.hasListeners(event)),
		[true, true, true, true, true, false, false],
	);
	t.deepEqual([group.eventNames(), group.listenerCount('a'), group.hasListeners('w')], [['a'], 1, false]);
});

test('with declared events, any other name throws with the nearest match', async t => {
	const {bus, pass} = setup({events: ['order:placed', 'order:shipped']});
	const message = /got "order:shiped"\. Did you mean "order:shipped"\?/;
	for (const method of ['on', 'listen', 'emit', 'off', 'disable', 'explain']) {
		t.throws(() => bus[method]('order:shiped', pass()), {instanceOf: TypeError, message});
	}

	await t.throwsAsync(bus.namespace('order').emitAsync('shiped'), {message});
	t.throws(() => bus.on('ordr:*', pass()), {message: /Did you mean/});
	t.throws(() => setup({events: [], retain: ['b']}), {message: /got "b"\.$/});
	bus.on([ANY_EVENT, 'order:*'], pass());
	t.true(bus.emit('order:placed'));
});

test('past maxListeners the logger gets one warning', t => {
	const {bus, pass, warnings} = setup();
	t.is(bus.maxListeners, Infinity);
	bus.maxListeners = 2;
	bus.on('e', pass(), {id: 'x'});
	bus.listen('e', pass());
	bus.on('e', pass(), {id: 'x'});
	t.deepEqual(warnings, []);
	bus.on('e', pass());
	bus.on('e', pass());
	t.is(warnings.length, 1);
	t.regex(warnings[0], /"e" has 3 .*`maxListeners` of 2/);
	t.throws(() => Object.assign(bus, {maxListeners: 0}), {instanceOf: TypeError});
	t.is(setup({maxListeners: 7}).bus.maxListeners, 7);
});

test('the monitor tells of subscriptions', t => {
	const {bus, calls, pass} = setup();
	for (const type of ['subscribe', 'unsubscribe', 'firstSubscribe', 'lastUnsubscribe']) {
		bus.monitor.on(type, ({event, kind, name, group}) => calls.push([type, event, kind, name, group].join(' ').trim()));
	}

	bus.before('e', pass());
	bus.on('e', pass(), {id: 'x', group: 'g'});
	bus.listen('e', () => {});
	bus.off('e');
	t.deepEqual(calls, [
		'subscribe e handler x g',
		'firstSubscribe e handler x g',
		'subscribe e listener #2',
		'unsubscribe e handler x g',
		'unsubscribe e listener #2',
		'lastUnsubscribe e listener #2',
	]);
});

test.serial('the monitor tells of runs and turns, skipped runs included', async t => {
	const clock = fakeClock(t);
	const {bus, calls, pass} = setup();
	const pause = milliseconds =>
		new Promise(resolve => {
			setTimeout(resolve, milliseconds);
		});
	bus.on('e', (data, event, next) => pause(10).then(() => void next()), {id: 'slow'});
	bus.on('e', pass('never'), {when: () => false});
	bus.listen('e', () => pause(5), {id: 'listener'});
	bus.listen('e', throwing('x'), {id: 'thrower'});
	bus.listen('e', () => Promise.reject('y'), {id: 'rejecter'});
	bus.emit('e');
	await clock.runAllAsync();
	const onStart = ({event, data}) => calls.push(`start ${event} ${data}`);
	bus.monitor
		.on('start', onStart)
		.on('handler', ({name, duration}) => calls.push(`${name} ${duration}`))
		.on('settle', ({event, status}) => calls.push(`${event} ${status}`));
	const result = bus.emitAsync('e', 1).catch(({name}) => name);
	await clock.runAllAsync();
	t.is(await result, 'AggregateError');
	bus.emit('none');
	t.deepEqual(
		calls.toSorted(),
		['start e 1', 'thrower 0', 'slow 10', 'rejecter 0', 'listener 5', 'e failed', 'none skipped'].sort(),
	);
	t.is(bus.monitor.off('start', onStart).listenerCount('start'), 0);
});

test('a monitor listener harms no run and no other listener', async t => {
	const {bus, calls, pass, note, logged} = setup();
	bus.monitor
		.on('start', throwing('start'))
		.on('start', note('second'))
		.once('settle', () => Promise.reject('settle'))
		.on('subscribe', throwing('subscribe'));
	bus.on('e', pass('handler'));
	t.is(await bus.emitAsync('e', 1), 1);
	t.deepEqual(
		[calls, logged()],
		[
			['second', 'handler'],
			['subscribe', 'start', 'settle'],
		],
	);
	t.throws(() => bus.monitor.on('start'), {instanceOf: TypeError});
});

test('listenerCount totals a list, and counts each registration once', t => {
	const {bus, pass} = setup({groupSeparator: '.'});
	bus.on(['a', 'b'], pass());
	bus.listen('a.audit', () => {});
	bus.listen('c', () => {});
	bus.before('a', () => {});
	bus.work('a', {name: 'step', func() {}});
	t.deepEqual(
		[['a', 'b'], ['a', 'a', 'a.audit'], ['none'], []].map(names => bus.listenerCount(names)),
		[3, 2, 0, 0],
	);
	t.is(bus.group('audit').listenerCount(['a', 'b']), 1);
	t.throws(() => bus.listenerCount(['a', undefined]), {instanceOf: TypeError, message: /event/});
});
