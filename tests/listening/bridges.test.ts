import {EventEmitter, getEventListeners, once} from 'node:events';
import {Readable} from 'node:stream';
import test from 'ava';
import {ANY_EVENT} from 'chainbus';
import {EventEmitter as EventEmitter3} from 'eventemitter3';
import {flush, setup, throwing} from '../helpers/index.js';

const emitterKind = Emitter => ({
	create: () => new Emitter(),
	fire: (emitter, name, data) => emitter.emit(name, data),
	hear: (emitter, name, listener) => emitter.on(name, listener),
	count: (emitter, name) => emitter.listenerCount(name),
});

const kinds = {
	'a Node emitter': emitterKind(EventEmitter),
	'an eventemitter3': emitterKind(EventEmitter3),
	'an EventTarget': {
		create: () => new EventTarget(),
		fire: (target, name, detail) => target.dispatchEvent(new CustomEvent(name, {detail})),
		hear: (target, name, listener) => target.addEventListener(name, ({detail}) => listener(detail)),
		count: (target, name) => getEventListeners(target, name).length,
	},
	'a bus': {...emitterKind(), create: () => setup().bus, hear: (bus, name, listener) => bus.listen(name, listener)},
};

for (const [kind, {create, fire, hear, count}] of Object.entries(kinds)) {
	test(`pipes to and from ${kind} deliver once in both directions, through async handlers`, async t => {
		const {bus, calls} = setup();
		const other = create();
		bus.on('e', (data, event, next) => flush().then(next));
		bus.listen('e', data => calls.push(`bus ${data}`));
		hear(other, 'e', data => calls.push(`other ${data}`));
		const subscriptions = [bus.pipe(other, 'e'), bus.from(other, ['e'])];
		await bus.emitAsync('e', 1);
		fire(other, 'e', 2);
		await bus.drain();
		t.deepEqual(calls, ['bus 1', 'other 1', 'other 2', 'bus 2']);
		for (const subscription of subscriptions) {
			subscription();
		}

		t.deepEqual([count(other, 'e'), bus.listenerCount('e')], [1, 2]);
	});

	test(`until ends a registration or a group when ${kind} fires, and leaves no listener on it`, t => {
		const {bus, pass} = setup();
		const source = create();
		const until = [source, 'close'];
		bus.on('e', pass(), {until})();
		bus.group('early', {until}).dispose();
		t.is(count(source, 'close'), 0);

		const group = bus.namespace('n', {until});
		const ended = [
			group,
			group.on('e', pass()),
			bus.after('e', pass(), {until}),
			bus.work('e', {name: 'a', func() {}}, {until}),
			bus.pipe(create(), 'e', {until}),
		];
		t.false(ended.some(({disposed}) => disposed));
		fire(source, 'close');
		t.true(ended.every(({disposed}) => disposed));

		bus.group('late', {until});
		t.false(bus.hasGroup('late'));
		bus.destroy();
		t.is(count(source, 'close'), 0);
	});
}

test('a group ends with its signal', t => {
	const {bus, pass} = setup();
	const controller = new AbortController();
	bus.group('g', {signal: controller.signal}).on('e', pass());
	controller.abort();
	t.false(bus.emit('e'));
	t.true(bus.group('h', {signal: controller.signal}).disposed);
});

test("from takes a readable stream's chunks until its end", async t => {
	const {bus, calls} = setup();
	const stream = Readable.from(['a', 'b']);
	bus.listen('file:chunk', chunk => calls.push(chunk));
	bus.namespace('file').from(stream, 'data', {as: 'chunk', until: [stream, 'end']});
	await once(stream, 'close');
	t.deepEqual([calls, stream.listenerCount('data')], [['a', 'b'], 0]);
});

test('an event without detail travels as itself', t => {
	const {bus, calls} = setup();
	const [target, event] = [new EventTarget(), new Event('ping')];
	bus.listen('ping', data => calls.push(data));
	bus.from(target, 'ping');
	target.dispatchEvent(event);
	t.is(calls[0], event);
});

test("a ring and a mesh deliver once, and a handler's own re-emit is no echo", async t => {
	for (const offsets of [[1], [1, 2]]) {
		const calls = [];
		const buses = [setup().bus, setup().bus, setup().bus];
		for (const [index, bus] of buses.entries()) {
			bus.on('e', (data, event, next) => flush().then(next));
			bus.listen('e', () => calls.push(index));
			for (const offset of offsets) {
				bus.pipe(buses[(index + offset) % 3]);
			}
		}

		buses[1].once(
			'e',
			(data, event, next) => {
				buses[1].emit('e', data);
				return next();
			},
			{priority: 1},
		);
		buses[0].emit('e', 'same');
		for (let pass = 0; pass < 10; pass++) {
			await flush();
		}

		t.deepEqual(calls.sort(), [0, 0, 1, 1, 2, 2]);
	}
});

test('a pipe to itself derives a filtered event, and echoes do not spend times', t => {
	const {bus, calls} = setup();
	bus.listen('big', data => calls.push(data));
	const forward = bus.pipe(bus, 'order', {as: 'big', when: total => total > 10, times: 2});
	const back = bus.pipe(bus, 'big', {as: 'order', times: 1});
	for (const total of [5, 20, 30, 40]) {
		bus.emit('order', total);
	}

	t.deepEqual([calls, forward.disposed, back.disposed], [[20, 30], true, false]);
});

test('a pipe ends with either bus, with off, and with its group, and pauses with the group', t => {
	for (const end of [
		source => source.destroy(),
		(source, target) => target.destroy(),
		source => source.off(ANY_EVENT),
		source => source.off('.g'),
	]) {
		const [source, target] = [setup().bus, setup().bus];
		const subscription = source.pipe(target, undefined, {group: 'g'});
		end(source, target);
		t.deepEqual([subscription.disposed, source.listenerCount(), source.hasGroup('g')], [true, 0, false]);
	}

	const {bus, calls, note} = setup();
	const emitter = new EventEmitter();
	const group = bus.group('g');
	bus.listen('e', note('heard'));
	group.from(emitter, 'e');
	group.disable();
	emitter.emit('e');
	group.dispose();
	t.deepEqual([calls, emitter.listenerCount('e')], [[], 0]);
});

test('a failure in a pipe goes to our side, never into a foreign source', async t => {
	const {bus, logged} = setup();
	const emitter = new EventEmitter();
	bus.from(emitter, 'in', {when: throwing('in')});
	emitter.emit('in');
	emitter.on('out', throwing('out'));
	bus.pipe(emitter, 'out');
	t.like(await bus.emitSettled('out'), {error: 'out', source: 'pipe'});
	t.deepEqual(logged(), ['in']);
});

test('a wrong bridge is refused, and leaves both ends as they were', t => {
	const {bus} = setup();
	const emitter = new EventEmitter();
	const wrong = [
		[() => bus.pipe({}), /`target` to be a bus, an emitter or an EventTarget/],
		[() => bus.from(5, 'e'), /`source`/],
		[() => bus.from(emitter), /`event`/],
		[() => bus.from(emitter, ['e', ANY_EVENT]), /only a bus has patterns/],
		[() => bus.pipe(new EventTarget(), Symbol('e')), /an EventTarget has no other names/],
		[() => bus.pipe(bus, 'e'), /from a bus to itself/],
		[() => bus.pipe(bus), /from a bus to itself/],
		[() => bus.pipe(emitter, 'e', {as: 'a:*'}), /`as`/],
		[() => bus.pipe(setup({events: ['f']}).bus, 'e'), /Did you mean "f"/],
		[() => bus.from(emitter, 'e', {times: 0}), /`times`/],
		[() => bus.on('e', () => {}, {until: [{}, 'e']}), /`until`/],
	];
	for (const [call, message] of wrong) {
		t.throws(call, {instanceOf: TypeError, message});
	}

	t.deepEqual([bus.listenerCount(), emitter.eventNames()], [0, []]);
});
