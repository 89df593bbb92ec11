import test from 'ava';
import EventEmitter2 from 'eventemitter2';
import {flush, gate, never, rejection, setup, throwing, watched} from '../helpers/index.js';

const boom = new Error('boom');
const other = new Error('other');

function shared(options) {
	const emitter = new EventEmitter2(options);
	return {emitter, ...setup({eventEmitter: emitter})};
}

for (const name of ['order.paid', 'order.*']) {
	test(`emitAsync waits for the one run of ${name}, and gives its result beside the listeners'`, async t => {
		const {bus, emitter, calls} = shared();
		const {promise, open} = gate();
		bus.on(name, data => {
			calls.push(data);
			return promise;
		});
		emitter.on('order.paid', () => 'listener');
		const results = watched(emitter.emitAsync('order.paid', 1));
		await flush();
		t.is(results.status, 'pending');
		open('run');
		await flush();
		t.deepEqual([results.value, calls], [['run', 'listener'], [1]]);
	});

	test(`a failure of ${name} is logged, under emitAsync as under emit, and rejects nothing`, async t => {
		const {bus, emitter, logged} = shared();
		bus.listen(name, throwing(boom));
		t.deepEqual(await emitter.emitAsync('order.paid'), [undefined]);
		t.deepEqual(logged(), [boom]);
		t.true(emitter.emit('order.paid'));
		t.deepEqual(logged(), [boom, boom]);
	});

	test(`a failure of ${name} is logged when another listener's reached the caller`, async t => {
		for (const listener of [throwing(other), () => Promise.reject(other)]) {
			const {bus, emitter, logged} = shared();
			bus.listen(name, () => flush().then(throwing(boom)));
			emitter.on('order.paid', listener);
			t.is(await rejection((async () => emitter.emitAsync('order.paid'))()), other);
			await bus.drain();
			await flush();
			t.deepEqual(logged(), [boom]);
		}
	});

	test(`destroy settles an emitAsync of ${name}, and gives the emitter its methods back`, async t => {
		const {bus, emitter} = shared();
		bus.listen(name, never);
		const results = emitter.emitAsync('order.paid');
		bus.destroy();
		t.deepEqual(await results, [undefined]);
		t.deepEqual(
			[Object.hasOwn(emitter, 'emit'), Object.hasOwn(emitter, 'emitAsync'), emitter.listenerCount('order.paid')],
			[false, false, 0],
		);
	});

	test(`an emitAsync of ${name} that nobody awaits is no unhandled rejection when the bus is destroyed`, async t => {
		const {bus, emitter, logged} = shared();
		bus.listen(name, never);
		emitter.emitAsync('order.paid');
		bus.destroy();
		await flush();
		t.deepEqual(logged(), []);
	});

	test(`emitAsync waits for ${name} behind a limit, and for its Work`, async t => {
		const {bus, emitter} = shared();
		bus.limit(name, {concurrency: 1});
		bus.on(name, (data, event, next) => flush().then(next));
		bus.work('order.paid', {name: 'double', func: total => total * 2});
		t.deepEqual(await Promise.all([emitter.emitAsync('order.paid', 1), emitter.emitAsync('order.paid', 2)]), [
			[2],
			[4],
		]);
	});

	test(`a name in parts reaches ${name}`, async t => {
		const {bus, emitter} = shared({wildcard: true});
		bus.on(name, (data, event) => event);
		t.deepEqual(await emitter.emitAsync(['order', 'paid']), ['order.paid']);
	});

	test(`onAny hears each event of ${name} once, wherever it was emitted`, async t => {
		const {bus, emitter, calls} = shared();
		bus.listen(name, () => {});
		emitter.onAny((event, data) => calls.push(data));
		emitter.emit('order.paid', 1);
		await emitter.emitAsync('order.paid', 2);
		await bus.emitAsync('order.paid', 3);
		t.deepEqual(calls, [1, 2, 3]);
	});
}

test('a plain emit inside an emitAsync is not waited for', async t => {
	const {bus, emitter, logged} = shared();
	emitter.on('outer', data => emitter.emit('inner', data));
	bus.on('outer', () => 'run');
	bus.listen('inner', throwing(boom));
	t.deepEqual([await emitter.emitAsync('outer', 1), logged()], [[true, 'run'], [boom]]);
});

test('each of two buses on one emitter runs once', async t => {
	const {bus, emitter} = shared();
	const second = setup({eventEmitter: emitter}).bus;
	const heard = [];
	bus.listen('order.*', () => flush().then(() => heard.push('first')));
	second.listen('order.paid', () => flush().then(() => heard.push('second')));
	await emitter.emitAsync('order.paid');
	t.deepEqual(heard, ['first', 'second']);
});

test('an event that the bus does not take is left to the emitter', async t => {
	const {bus, emitter} = shared();
	const subscription = bus.listen('order.*', throwing(boom));
	t.deepEqual(await emitter.emitAsync('user.created'), []);
	t.is(await rejection(emitter.emitAsync('error', other)), other);
	subscription();
	t.false(Object.hasOwn(emitter, 'emitAsync'));
});

test('an error event that the bus takes is an ordinary one', async t => {
	const {bus, emitter, calls} = shared();
	bus.listen('*', error => calls.push(error));
	await emitter.emitAsync('error', boom);
	t.deepEqual(calls, [boom]);
});
