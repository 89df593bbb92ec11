import {getEventListeners} from 'node:events';
import test from 'ava';
import {ANY_EVENT, ChainEventEmitter} from 'chainbus';
import {flush, gate, isCollected, setup, throwing} from '../helpers/index.js';

test('a Subscription removes just its own registration, in any of its three ways', t => {
	for (const end of [
		subscription => subscription(),
		subscription => subscription.dispose(),
		subscription => subscription[Symbol.dispose](),
	]) {
		const {bus, calls, pass} = setup();
		const handler = pass('same');
		const subscription = bus.on(['a', 'b', 'a'], handler);
		bus.on('a', handler);
		t.false(subscription.disposed);
		end(subscription);
		end(subscription);
		t.true(subscription.disposed);
		t.deepEqual([bus.emit('a'), bus.emit('b'), calls], [true, false, ['same']]);
	}
});

test('a Subscription is disposed once the last of its events is removed', t => {
	const {bus, pass} = setup();
	const subscription = bus.on(['a', 'b'], pass());
	bus.off('a');
	t.false(subscription.disposed);
	bus.off('b');
	t.true(subscription.disposed);
});

test('the same id replaces on the same event, group and kind only', t => {
	const {bus, calls, pass, note} = setup();
	const old = bus.on('e', pass('old'), {id: 'x'});
	bus.on('e', pass('grouped'), {id: 'x', group: 'g'});
	bus.before('e', note('hook'), {id: 'x'});
	bus.on('e', pass('new'), {id: 'x'});
	t.true(old.disposed);
	old();
	bus.emit('e');
	t.deepEqual(calls, ['hook', 'grouped', 'new']);
});

test('times and once hold under overlap and recursion', async t => {
	const {bus, calls} = setup();
	const wait = gate();
	bus.before('overlap', () => wait.promise);
	bus.once('overlap', () => calls.push('once'));
	bus.on(
		['recursion', 'other'],
		() => {
			calls.push('twice');
			bus.emit('recursion');
			bus.emit('other');
		},
		{times: 2},
	);
	const runs = [bus.emitAsync('overlap'), bus.emitAsync('overlap')];
	wait.open();
	await Promise.all(runs);
	bus.emit('recursion');
	t.deepEqual(calls, ['once', 'twice', 'twice']);
	t.is(bus.listenerCount(), 0);
});

test('once holds when its own when emits the event', t => {
	const {bus, calls, pass} = setup();
	bus.once('e', pass('once'), {when: isOuter => !isOuter || bus.emit('e', false)});
	bus.emit('e', true);
	t.deepEqual(calls, ['once']);
});

test('when passes a handler over without spending times', async t => {
	const {bus} = setup();
	bus.once('e', () => 'taken', {when: (data, event) => data > 1 && event === 'e'});
	bus.listen('e', () => {});
	t.deepEqual([await bus.emitAsync('e', 1), await bus.emitAsync('e', 2), await bus.emitAsync('e', 3)], [1, 'taken', 3]);
});

test('a when that throws or returns a promise fails the run', async t => {
	const {bus, pass} = setup();
	bus.on('throws', pass(), {when: throwing(new Error('bad'))});
	bus.on('async', pass(), {when: async () => false});
	await t.throwsAsync(bus.emitAsync('throws'), {message: 'bad'});
	await t.throwsAsync(bus.emitAsync('async'), {message: /`when\(\)` to be a boolean, not a promise/});
});

test('signal removes on abort, and leaves no listener on the signal', t => {
	const {bus, pass} = setup();
	const controller = new AbortController();
	const {signal} = controller;
	bus.on('e', pass(), {signal})();
	t.is(getEventListeners(signal, 'abort').length, 0);
	const subscription = bus.on('e', pass(), {signal});
	controller.abort();
	t.true(subscription.disposed);
	t.true(bus.on('e', pass(), {signal}).disposed);
	t.false(bus.emit('e'));
	t.is(getEventListeners(signal, 'abort').length, 0);
});

test('a handler added during a run does not join it', t => {
	const {bus, calls, pass} = setup();
	bus.once('e', (data, event, next) => {
		bus.on('e', pass('added'));
		next();
	});
	bus.emit('e');
	t.deepEqual(calls, []);
	bus.emit('e');
	t.deepEqual(calls, ['added']);
});

test('a handler removed during a run never starts, and makes no other be skipped', async t => {
	for (const wait of [false, true]) {
		const {bus, calls, pass} = setup();
		const remove = next => {
			self();
			following();
			return next();
		};

		const self = bus.on('e', (data, event, next) => (wait ? flush().then(() => remove(next)) : remove(next)));
		const following = bus.on('e', pass('removed'));
		bus.on('e', pass('kept'));
		await bus.emitAsync('e');
		t.deepEqual(calls, ['kept']);
	}
});

test('off removes handlers, listeners and Work, and each kind of hook has its own', async t => {
	const {bus, calls, pass, note} = setup();
	bus.on('e', pass('handler'));
	bus.listen('e', note('listener'));
	bus.work('e', {name: 'work', func: note('work')});
	bus.before('e', note('before'));
	bus.after('e', note('after'));
	bus.onError('e', note('error'));
	bus.off(['e', 'unknown']);
	t.false(bus.emit('e'));
	bus.on('e', throwing('x'));
	for (const method of ['offBefore', 'offAfter', 'offError', 'off']) {
		await bus.emitSettled('e');
		bus[method]('e');
	}

	t.deepEqual(calls, ['before', 'error', 'after', 'error', 'after', 'error']);
});

test('off with a function or an id removes just those', t => {
	const {bus, calls, pass} = setup();
	const [byFunction, symbol] = [pass('function'), Symbol('id')];
	bus.on('e', byFunction);
	bus.on('e', pass('string'), {id: 'id'});
	bus.off('e', 'absent');
	bus.once('e', byFunction, {when: () => true});
	bus.on('e', pass('symbol'), {id: symbol});
	bus.on('e', pass('kept'));
	for (const key of [byFunction, 'id', symbol]) {
		bus.off('e', key);
	}

	bus.off('unknown', byFunction);
	bus.emit('e');
	t.deepEqual(calls, ['kept']);
});

test('clear removes everything, switches included', t => {
	const {bus, calls, pass, note} = setup();
	const subscriptions = [
		bus.on('e', pass('old')),
		bus.before(ANY_EVENT, note('hook')),
		bus.group('g').limit('e', {concurrency: 1}),
	];
	bus.disable('e');
	bus.clear();
	bus.on('e', pass('new'));
	bus.emit('e');
	t.deepEqual(calls, ['new']);
	t.true(subscriptions.every(({disposed}) => disposed));
});

test('a disabled event is skipped, also for later handlers, while runs under way finish', async t => {
	const {bus, calls, pass, note} = setup();
	bus.before('e', flush);
	bus.on('e', pass('handler'));
	bus.after('e', note('after'));
	const underWay = bus.emitSettled('e');
	bus.disable('e');
	bus.on('e', pass('later'));
	t.deepEqual([bus.isEnabled('e'), bus.emit('e')], [false, false]);
	t.like(await underWay, {status: 'completed'});
	t.deepEqual(calls, ['handler', 'after']);
	bus.enable('e');
	t.deepEqual([bus.isEnabled('e'), bus.emit('e')], [true, true]);
});

test('disabling ANY_EVENT or a pattern passes over its handlers alone', t => {
	const {bus, calls, pass, note} = setup();
	bus.before(ANY_EVENT, note('hook'));
	bus.on(ANY_EVENT, pass('any'));
	bus.on('a:*', pass('pattern'));
	bus.on('a:b', pass('own'));
	bus.emit('a:b');
	bus.disable([ANY_EVENT, 'a:*']);
	bus.emit('a:b');
	t.deepEqual(calls, ['hook', 'any', 'pattern', 'own', 'hook', 'own']);
});

test('an event has one Work at a time', async t => {
	const {bus} = setup();
	const work = {name: 'first', func: () => 1};
	const subscription = bus.work('e', work);
	t.throws(() => bus.work('e', {name: 'second', func: () => 2}), {message: /"e" already has Work/});
	t.is(bus.getWork('e'), work);
	subscription();
	t.is(bus.getWork('e'), undefined);
	bus.work('e', {name: 'second', func: () => 2});
	t.is(await bus.emitAsync('e'), 2);
});

test('what was removed is freed, even while its Subscription is kept', async t => {
	const {bus} = setup();
	const {signal} = new AbortController();
	const register = (event, options) => {
		const handler = (data, name, next) => next();
		return {reference: new WeakRef(handler), subscription: bus.on(event, handler, options)};
	};

	bus.listen('a:b', () => {});
	const all = [register('a:b', {id: 'x', group: 'g', signal}), register('a:*'), register(ANY_EVENT, {times: 9})];
	bus.emit('a:b');
	bus.emit('a:c');
	for (const {subscription} of all) {
		subscription();
	}

	t.deepEqual(await Promise.all(all.map(({reference}) => isCollected(reference))), [true, true, true]);
	t.true(all.every(({subscription}) => subscription.disposed));
});

test("a run's data is freed when it is over", async t => {
	const {bus} = setup();
	bus.on('e', async (data, event, next) => next());
	bus.work('e', {name: 'work', func: async () => 1});
	const reference = new WeakRef({});
	await bus.emitAsync('e', reference.deref());
	t.true(await isCollected(reference));
});

const handler = () => {};
const wrongCalls = [
	[bus => bus.on('e', 'text'), 'Expected `handler` to be a function, got "text" (string)'],
	[bus => bus.before('e'), 'Expected `hook` to be a function, got undefined'],
	[bus => bus.listen('e', {}), 'Expected `listener` to be a function, got an object'],
	[bus => bus.on('', handler), 'Expected `event` to be a non-empty string or a symbol, got "" (string)'],
	[bus => bus.on(['e', 5], handler), /`event`.*got 5 \(number\)/],
	[bus => bus.on([], handler), /`event`.*got an empty array/],
	[bus => bus.on('.group', handler), /does not begin with a dot/],
	[bus => bus.on('e', handler, {priority: Number.NaN}), 'Expected `priority` to be a finite number, got NaN (number)'],
	[bus => bus.on('e', handler, {priority: Infinity}), /`priority`/],
	[bus => bus.on('e', handler, {times: 0}), /`times` to be an integer from 1 up/],
	[bus => bus.on('e', handler, {timeout: -1}), /`timeout`.*from 0 to 2147483647, got -1/],
	[bus => bus.on('e', handler, {timeout: 2 ** 31}), /`timeout`.*got 2147483648/],
	[bus => bus.on('e', handler, {when: true}), /`when`/],
	[bus => bus.on('e', handler, {id: 1}), /`id`/],
	[bus => bus.on('e', handler, {signal: new AbortController()}), /`signal` to be an AbortSignal/],
	[bus => bus.on('e', handler, {group: ''}), /`group`/],
	[bus => bus.on('e', handler, {debounce: 5}), /`debounce`.*only for listeners/],
	[bus => bus.after('e', handler, {callback: true}), /`callback`/],
	[bus => bus.once('e', handler, 5), /`options` to be an object/],
	[bus => bus.on('e', handler, handler), /`options` to be an object, got a function/],
	[bus => bus.work('e', {name: 'charge'}), /`func` of step "charge"/],
	[bus => bus.work('e:*', {name: 'a', func: handler}), /not a pattern/],
	[bus => bus.work('e', {name: 'a', func: handler}, {executor: {}}), /`executor`/],
	[bus => bus.off(), /`event`/],
	[bus => bus.off('e', 5), /`handlerOrId`/],
	[bus => bus.disable(null), /`event`.*got null/],
	[bus => bus.group('.g'), /`name`/],
	[bus => bus.emit(), /`event`/],
];

test('a wrong argument is named at the call, and registers nothing', t => {
	for (const [call, message] of wrongCalls) {
		const {bus} = setup();
		t.throws(() => call(bus), {instanceOf: TypeError, message});
		t.deepEqual(bus.explain('e').stages, []);
	}
});

test('a wrong name in a list removes nothing', t => {
	const {bus, pass} = setup();
	bus.on('e', pass());
	t.throws(() => bus.off(['e', 5]));
	t.throws(() => bus.disable(['e', 5]));
	t.true(bus.emit('e'));
});

test('a wrong bus option is named', t => {
	for (const [name, value] of Object.entries({
		logger: {},
		executor: 1,
		eventEmitter: {},
		maxDepth: 0,
		groupSeparator: '',
		events: 'a',
		retain: ['*'],
		maxListeners: -1,
	})) {
		t.throws(() => new ChainEventEmitter({[name]: value}), {
			instanceOf: TypeError,
			message: new RegExp(`Expected \`${name}`),
		});
	}
});
