import {EventEmitter} from 'node:events';
import test from 'ava';
import {ANY_EVENT, Executor} from 'chainbus';
import {JSDOM} from 'jsdom';
import {flush, gate, isCollected, never, rejection, setup, throwing} from '../helpers/index.js';

test('what replaces a registration by id takes its place in runs that have not reached it', async t => {
	for (const first of [() => {}, flush]) {
		const {bus, calls, pass, note} = setup();
		const register = version => [
			bus.before('e', note(`before ${version}`), {id: 'x'}),
			bus.on('e', pass(`handler ${version}`), {id: 'x'}),
			bus.listen('e', () => calls.push(`listener ${version}`) && throwing('x')(), {id: 'x'}),
			bus.onError('e', note(`error ${version}`), {id: 'x'}),
			bus.after('e', note(`after ${version}`), {id: 'x'}),
		];
		bus.before('e', () => register(2) && register(3) && first());
		register(1);
		await bus.emitSettled('e');
		t.deepEqual(calls, ['before 3', 'handler 3', 'listener 3', 'error 3', 'after 3']);
	}
});

test('a replacement that is removed again is not called, and a run keeps none of those in between', async t => {
	const {bus, calls, pass} = setup();
	const slow = gate();
	bus.before('e', () => slow.promise);
	bus.on('e', pass('first'), {id: 'x'});
	const result = bus.emitAsync('e', 1);
	const reference = new WeakRef(pass('second'));
	bus.on('e', reference.deref(), {id: 'x'});
	bus.on('e', pass('third'), {id: 'x'})();
	t.true(await isCollected(reference));
	slow.open();
	t.deepEqual([await result, calls], [1, []]);
});

test("a replay listener that comes during a run ends on that run's data, if it gets through", async t => {
	for (const [emitted, expected] of [
		['dark', ['light', 'dark']],
		['vetoed', ['light']],
	]) {
		const {bus, calls} = setup({retain: ['theme']});
		bus.on('theme', async (data, event, next) => (await flush()) ?? (data === 'vetoed' || next()));
		await bus.emitAsync('theme', 'light');
		bus.emit('theme', emitted);
		bus.listen('theme', data => calls.push(data), {replay: true});
		await bus.drain();
		t.deepEqual(calls, expected);
	}
});

test("a replay listener that replaces one of the run's own hears its data once", async t => {
	const {bus, calls} = setup({retain: ['theme']});
	const listen = () => bus.listen('theme', data => calls.push(data), {replay: true, id: 'view'});
	bus.before('theme', flush);
	listen();
	bus.emit('theme', 'dark');
	listen();
	await bus.drain();
	t.deepEqual(calls, ['dark']);
});

test('data that went round a guard is not retained', t => {
	const retainedAfter = (name, register) => {
		const {bus, calls} = setup({retain: ['theme'], groupSeparator: '.'});
		register(bus);
		bus.emit(name, 'data');
		bus.listen('theme', data => calls.push(data), {replay: true});
		return calls;
	};

	t.deepEqual(
		retainedAfter('theme.absent', bus => bus.on('theme', () => 'denied')),
		[],
	);
	t.deepEqual(
		retainedAfter('theme.view', bus => [bus.on('theme', () => 'denied'), bus.listen('theme.view', () => {})]),
		[],
	);
	t.deepEqual(
		retainedAfter('theme', bus => bus.on(ANY_EVENT, throwing('denied'), {guard: true})),
		[],
	);
	t.deepEqual(
		retainedAfter('theme.view', bus => bus.listen('theme.view', () => {})),
		['data'],
	);
});

test('a pipe delivers once however names are prefixed on the way round', t => {
	const wirings = [
		[(a, b) => [a.namespace('cart').pipe(b), a.namespace('cart').from(b, '*')], ['a cart:add', 'b cart:add']],
		[(a, b) => [a.pipe(b.namespace('x')), b.pipe(a.namespace('y'))], ['a cart:add', 'b x:cart:add']],
		[(a, b) => [a.pipe(b.namespace('x')), a.pipe(b.namespace('y'))], ['a cart:add', 'b x:cart:add', 'b y:cart:add']],
		[a => a.pipe(a.namespace('mirror')), ['a cart:add', 'a mirror:cart:add']],
	];
	for (const [wire, expected] of wirings) {
		const [{bus: a, calls, errors}, {bus: b}] = [setup(), setup()];
		a.listen('*', (data, event) => calls.push(`a ${event}`));
		b.listen('*', (data, event) => calls.push(`b ${event}`));
		wire(a, b);
		a.emit('cart:add');
		t.deepEqual([calls, errors], [expected, []]);
	}
});

test('a name that the target cannot take never fails the source of a pipe', async t => {
	const symbol = Symbol('e');
	for (const [target, event] of [
		[setup({events: ['other']}).bus, 'e'],
		[new EventTarget(), symbol],
		[new EventEmitter(), 'error'],
	]) {
		for (const passes of [false, true]) {
			const {bus, errors} = setup();
			bus.pipe(target, ANY_EVENT, {when: () => passes});
			bus.work(event, {name: 'work', func: () => 'ran'});
			t.is(await bus.emitAsync(event), 'ran');
			t.deepEqual(
				errors.map(({message}) => /the target of a pipe cannot take/.test(message)),
				passes ? [true] : [],
			);
		}
	}
});

test('only a CustomEvent is unwrapped, of whichever realm', t => {
	const {bus, calls} = setup();
	const {window} = new JSDOM('<input>');
	const input = window.document.querySelector('input');
	const key = new window.KeyboardEvent('keydown', {key: 'a'});
	bus.listen('keydown', data => calls.push(data));
	bus.from(input, 'keydown');
	input.dispatchEvent(key);
	input.dispatchEvent(new window.CustomEvent('keydown', {detail: 'detail'}));
	t.true(calls[0] === key && calls[1] === 'detail');
});

test("a monitor changes neither a step's input nor its signal", async t => {
	for (const isWatched of [false, true]) {
		const executor = new Executor();
		if (isWatched) {
			executor.monitor.on('start', () => {});
		}

		const thenable = {then: resolve => resolve('unwrapped')};
		t.true(
			await executor.submit(
				[
					{name: 'a', func() {}},
					{name: 'b', func: input => input === thenable},
				],
				thenable,
			),
		);

		let signal;
		await rejection(
			executor.submit(
				[
					{name: 'a', func: (input, context) => void ({signal} = context)},
					{name: 'b', func: never},
				],
				1,
				{timeout: 1},
			),
		);
		t.true(signal.aborted);
	}
});

test('a cached plan does not change how a name is read', t => {
	const {bus} = setup({groupSeparator: '.'});
	const plugin = bus.namespace('my.plugin');
	plugin.listen('x', () => {});
	t.deepEqual([bus.emit('my.plugin:x'), plugin.emit('x'), bus.emit('my.plugin:x')], [false, true, false]);
});

test('a group named with a colon is inside the group before it', t => {
	const {bus} = setup();
	const subscriptions = [bus.group('a:b').listen('e', () => {}), bus.listen('e', () => {}, {group: 'a:b:c'})];
	bus.listen('f', () => {}, {group: 'ab'});
	bus.disable('.a');
	t.deepEqual([bus.emit('e'), bus.emit('f'), bus.hasGroup('a')], [false, true, true]);
	bus.disable('.a:b');
	bus.group('a').dispose();
	t.deepEqual(
		[subscriptions.map(({disposed}) => disposed), bus.isEnabled('.a:b'), bus.eventNames()],
		[[true, true], true, ['f']],
	);
});

test('a name keeps its place in eventNames while it has any listener', t => {
	const {bus} = setup();
	bus.listen('b', () => {});
	const group = bus.group('g');
	const [first, , last] = ['a', 'b', 'a'].map(name => group.listen(name, () => {}));
	first();
	t.deepEqual(
		[bus.eventNames(), group.eventNames()],
		[
			['b', 'a'],
			['a', 'b'],
		],
	);
	bus.off('b');
	bus.listen('b', () => {});
	bus.listen('a', () => {});
	last();
	t.deepEqual(bus.eventNames(), ['a', 'b']);
});

test('a run that clear() has relieved of its guard retains nothing', async t => {
	const {bus} = setup({retain: ['theme']});
	const held = gate();
	bus.before('theme', () => held.promise);
	bus.on('theme', () => 'denied', {guard: true});
	const run = bus.emitAsync('theme', 'unguarded');

	bus.clear();
	held.open();
	await run;
	const heard = [];
	bus.listen('theme', theme => heard.push(theme), {replay: true});
	bus.emit('theme', 'dark');
	t.deepEqual(heard, ['dark']);
});

test('a bus that its own handler destroys does not retain the data of that run', async t => {
	const {bus} = setup({retain: ['theme']});
	bus.on('theme', (data, event, next) => {
		bus.destroy();
		return next();
	});

	const reference = new WeakRef({});
	bus.emit('theme', reference.deref());

	t.true(await isCollected(reference));
	t.true(bus.isDestroyed);
});
