import test from 'ava';
import {ANY_EVENT} from 'chainbus';
import {setup, throwing} from '../helpers/index.js';

test('a group is disabled, enabled and removed as a whole, and touches nothing else', async t => {
	const {bus, calls, pass, note} = setup();
	const group = bus.group('g');
	bus.on('e', pass('outside'));
	group.before('e', note('before'));
	group.on(ANY_EVENT, pass('any'));
	bus.on('e', pass('by option'), {group: 'g'});
	group.work('e', {name: 'work', func: note('work')});
	group.after('e', note('after'));
	const run = async () => {
		await bus.emitAsync('e');
		return calls.splice(0).join(' ');
	};

	t.is(await run(), 'before any outside by option work after');
	group.disable();
	t.deepEqual(
		[group.isEnabled(), bus.isEnabled('.g'), group.isEnabled('e'), bus.isEnabled('e')],
		[false, false, false, true],
	);
	t.is(await run(), 'outside');
	bus.enable('.g');
	t.is(await run(), 'before any outside by option work after');
	t.true(bus.hasGroup('g'));
	bus.group('g').off();
	t.false(bus.hasGroup('g'));
	t.is(await run(), 'outside');
});

test("a group's removing methods reach only its own", t => {
	const {bus, calls, pass, note} = setup();
	const [shared, hook] = [pass('handler'), note('hook')];
	for (const owner of [bus, bus.group('a'), bus.group('b')]) {
		owner.on('e', shared);
		owner.before('e', hook);
	}

	bus.group('a').off('e', shared);
	bus.group('a').offBefore('e');
	bus.offBefore('.b', hook);
	bus.emit('e');
	bus.group('b').clear();
	bus.emit('e');
	t.deepEqual(calls, ['hook', 'handler', 'handler', 'hook', 'handler']);
});

test('a group disables an event for itself alone, its patterns included', t => {
	const {bus, calls, pass} = setup();
	const group = bus.group('g');
	bus.on('a:*', pass('outside'));
	group.on('a:*', pass('inside'));
	bus.emit('a:one');
	group.disable('a:two');
	bus.emit('a:two');
	bus.emit('a:one');
	group.enable('a:two');
	bus.emit('a:two');
	t.deepEqual(calls, ['outside', 'inside', 'outside', 'outside', 'inside', 'outside', 'inside']);
});

test('off with a leading dot removes a group', t => {
	const {bus, pass} = setup();
	const subscriptions = [bus.on('a', pass(), {group: 'g'}), bus.group('g').onError('b', pass())];
	bus.off('.g');
	t.true(subscriptions.every(({disposed}) => disposed));
	t.throws(() => bus.off('.'), {instanceOf: TypeError});
});

test('a disposed view refuses registrations, and its name starts afresh', t => {
	const {bus, pass} = setup();
	const group = bus.group('g');
	const inner = group.group('inner');
	inner.on('e', pass());
	inner.disable();
	group.disable();
	group[Symbol.dispose]();
	t.deepEqual([group.disposed, inner.disposed, bus.hasGroup('g')], [true, true, false]);
	t.throws(() => inner.on('e', pass()), {message: /"g:inner", which was disposed/});
	bus.group('g').group('inner').on('e', pass());
	group.dispose();
	group.disable();
	t.true(bus.emit('e'));
});

test('a namespace prefixes names, nests and emits, and handlers get the full name', async t => {
	const {bus, calls} = setup();
	const shop = bus.namespace('shop');
	const cart = shop.namespace('cart');
	shop.on(ANY_EVENT, (data, event, next) => {
		calls.push(event);
		return next();
	});
	cart.on('add', (data, event) => `${event} ${data}`);
	bus.on('other', () => {});
	t.is(await cart.emitAsync('add', 1), 'shop:cart:add 1');
	t.is(await shop.emitAsync('cart:add', 2), 'shop:cart:add 2');
	t.is(await bus.emitAsync('shop:cart:add', 3), 'shop:cart:add 3');
	bus.emit('other');
	t.false(bus.emit('add'));
	t.is(calls.length, 3);
	t.true(shop.hasGroup('cart'));
	shop.disable();
	t.false(cart.emit('add'));
	shop.dispose();
	t.is(bus.listenerCount(), 1);
});

test('groups of one name in two namespaces are apart', t => {
	const {bus, pass} = setup();
	bus.namespace('a').group('audit').on('e', pass());
	bus.namespace('b').on('e', pass(), {group: 'audit'});
	bus.namespace('a').off('.audit');
	t.deepEqual(bus.eventNames(), ['b:e']);
});

test("patterns match at any depth: shorter prefixes' handlers first, their error handlers last", t => {
	const {bus, calls, pass, note} = setup();
	for (const [index, name] of ['a:b.*', ANY_EVENT, 'a:b.c:d', 'a:*', 'a.*', 'a:b.c:d:*'].entries()) {
		bus.on(name, pass(name), {priority: -index});
		bus.onError(name, note(`error ${name}`), {priority: index});
	}

	bus.listen('a:b.c:d', throwing('x'));
	bus.emit('a:b.c:d');
	t.deepEqual(calls, ['*', 'a:*', 'a:b.*', 'a:b.c:d', 'error a:b.c:d', 'error a:b.*', 'error a:*', 'error *']);
	t.deepEqual(
		['a', 'ab:c', 'a:x'].map(name => bus.emit(name)),
		[false, false, true],
	);
});

test('a pattern added or removed later applies to events that have run before', t => {
	const {bus, calls, pass} = setup();
	bus.on('a:b', pass('own'));
	bus.on('a:*', pass('short'));
	const emitBoth = () => [bus.emit('a:b'), bus.emit('a:c:d'), calls.splice(0)][2].join(' ');
	t.is(emitBoth(), 'short own short');
	bus.on('a:c:*', pass('long'));
	t.is(emitBoth(), 'short own short long');
	bus.off('a:*');
	t.is(emitBoth(), 'own long');
});

test('with groupSeparator, a suffix names a group', t => {
	const {bus, calls, pass, note} = setup({groupSeparator: '.'});
	bus.before('save', note('hook'));
	bus.on('*.trace', pass('any'));
	bus.on('save', pass('plain'));
	bus.on('save.audit', pass('audit'));
	bus.listen('save.cache', note('cache'));
	const emitting = name => [bus.emit(name), calls.splice(0).join(' ')];
	t.deepEqual(emitting('save'), [true, 'hook any plain audit cache']);
	t.deepEqual(emitting('save.audit'), [true, 'hook any audit']);
	t.deepEqual(emitting('save.unknown'), [false, '']);
	bus.off('save.audit');
	t.deepEqual(emitting('save'), [true, 'hook any plain cache']);
	t.true(bus.hasGroup('trace'));
	t.throws(() => bus.on('save.', pass()), {message: /`group`/});
});
