import test from 'ava';
import {ChainEventEmitter} from 'chainbus';
import {ANY_EVENT, CoreEmitter, NextCalledTwiceError, originOf, TimeoutError} from 'chainbus/core';
import {flush, never, recordingLogger, rejection, throwing} from '../helpers/index.js';

for (const Bus of [CoreEmitter, ChainEventEmitter]) {
	test(`${Bus.name} runs hooks, handlers, listeners and error handlers, in groups`, async t => {
		const calls = [];
		const note = name => () => void calls.push(name);
		const bus = new Bus();
		const shop = bus.namespace('shop');
		shop.before('buy', note('before'));
		bus.on(ANY_EVENT, async (data, event, next, run) => {
			run.state.user = 'u';
			await next();
		});
		shop.once('buy', throwing('once'));
		shop.onError('buy', (error, data, event, next) => calls.push(error) && next());
		shop.group('audit').listen('buy', (data, event, run) => run.emitAsync('shop:stock:count'));
		shop.namespace('stock').on('count', (data, event, next, {state}) => state.user);
		shop.after('buy', note('after'));
		t.like(await shop.emitSettled('buy', 1), {status: 'completed', result: 1, replies: ['u']});
		t.deepEqual(calls, ['before', 'once', 'after']);

		shop.disable('.audit');
		t.deepEqual([shop.emit('buy'), shop.isEnabled('.audit'), shop.isEnabled()], [false, false, true]);
		shop.enable('.audit');
		shop.off('buy');
		t.deepEqual([shop.emit('buy'), shop.emit('stock:count')], [false, true]);
		shop.clear();
		t.false(shop.emit('stock:count'));
		shop[Symbol.dispose]();
		t.true(shop.disposed);
	});

	test(`${Bus.name} aborts, drains, clears and is destroyed`, async t => {
		const {logger, errors} = recordingLogger();
		const bus = new Bus({logger});
		bus.group('g').on('hang', never);
		bus.on('twice', (data, event, next) => next() && next());
		t.true((await rejection(bus.emitAsync('hang', 1, {timeout: 1}))) instanceof TimeoutError);
		bus.emit('twice');
		t.true(errors[0].error instanceof NextCalledTwiceError);
		t.is(originOf(errors[0].error).event, 'twice');
		const hanging = rejection(bus.emitAsync('hang'));
		bus.clear();
		t.false(bus.emit('hang'));
		bus[Symbol.dispose]();
		await bus[Symbol.asyncDispose]();
		t.deepEqual([(await hanging).name, bus.isDestroyed], ['AbortError', true]);
	});

	test(`${Bus.name} works behind a Proxy that wraps all that it hands out`, async t => {
		const wrap = value =>
			typeof value === 'object' && value !== null
				? new Proxy(value, {get: (...parameters) => wrap(Reflect.get(...parameters))})
				: value;
		const bus = wrap(new Bus());
		wrap(bus.namespace('n')).on('e', async data => (await flush()) ?? data + 1);
		t.is(await bus.emitAsync('n:e', 1), 2);
		bus.destroy();
		t.true(bus.isDestroyed);
	});
}

test('the core names the options that it does not have', t => {
	const bus = new CoreEmitter();
	const wrong = [
		...['executor', 'eventEmitter', 'retain', 'maxListeners', 'events', 'groupSeparator'].map(name => [
			name,
			() => new CoreEmitter({[name]: 1}),
		]),
		...['timeout', 'until', 'debounce', 'replay'].map(name => [name, () => bus.listen('e', never, {[name]: 1})]),
		['until', () => bus.group('g', {until: [bus, 'e']})],
	];
	for (const [name, call] of wrong) {
		t.throws(call, {instanceOf: TypeError, message: new RegExp(`\`${name}\` to be left out.*ChainEventEmitter`)});
	}

	t.false(bus.emit('e'));
});

test('a core bus can be either end of a pipe', t => {
	const [core, bus, calls] = [new CoreEmitter(), new ChainEventEmitter(), []];
	bus.pipe(core);
	bus.from(core, 'e');
	core.listen('e', data => calls.push(`core ${data}`));
	bus.listen('e', data => calls.push(`bus ${data}`));
	bus.emit('e', 1);
	core.emit('e', 2);
	t.deepEqual(calls.sort(), ['bus 1', 'bus 2', 'core 1', 'core 2']);
});
