import {EventEmitter} from 'node:events';
import test from 'ava';
import {ANY_EVENT} from 'chainbus';
import {EventEmitter as EventEmitter3} from 'eventemitter3';
import {setup, throwing} from '../helpers/index.js';

for (const [name, Emitter] of Object.entries({'node:events': EventEmitter, eventemitter3: EventEmitter3})) {
	test(`${name}: either side's emit runs once and reaches the other listeners once`, async t => {
		const eventEmitter = new Emitter();
		const {bus, calls} = setup({eventEmitter});
		t.is(bus.eventEmitter, eventEmitter);
		eventEmitter.on('e', data => calls.push(`outside ${data}`));
		bus.on('e', data => calls.push(`bus ${data}`));
		eventEmitter.emit('e', 1, 'ignored');
		bus.emit('e', 2);
		await bus.emitAsync('e', 3);
		t.deepEqual(calls, ['outside 1', 'bus 1', 'outside 2', 'bus 2', 'outside 3', 'bus 3']);
	});

	test(`${name}: only our own listeners are ever removed`, t => {
		const eventEmitter = new Emitter();
		const {bus, calls, note} = setup({eventEmitter, retain: ['kept']});
		eventEmitter.on('e', note('outside'));
		for (const remove of [() => bus.off('e'), () => bus.clear(), () => bus.destroy()]) {
			bus.on('e', () => {});
			t.is(eventEmitter.listenerCount('e'), 2);
			remove();
			t.is(eventEmitter.listenerCount('e'), 1);
			bus.emit('e');
		}

		t.deepEqual(calls, ['outside', 'outside']);
		t.deepEqual(eventEmitter.eventNames(), ['e']);
	});

	test(`${name}: a name that only matches a pattern starts a run too`, t => {
		const eventEmitter = new Emitter();
		const {bus, calls} = setup({eventEmitter});
		const subscription = bus.on('a:*', (data, event) => calls.push(event));
		bus.on('a:own', () => {});
		t.deepEqual(
			['a:x', 'a:own', 'b'].map(event => eventEmitter.emit(event)),
			[true, true, false],
		);
		t.deepEqual(calls, ['a:x', 'a:own']);
		subscription();
		t.false(Object.hasOwn(eventEmitter, 'emit'));
	});
}

test('the default is an eventemitter3, which knows of earlier handlers', t => {
	const {bus, calls, pass} = setup();
	bus.on('e', pass('handler'));
	t.true(bus.eventEmitter instanceof EventEmitter3);
	bus.eventEmitter.emit('e');
	t.deepEqual(calls, ['handler']);
});

test('two buses on one emitter each run once', t => {
	const eventEmitter = new EventEmitter();
	const [first, second] = [setup({eventEmitter}), setup({eventEmitter})];
	first.bus.on('e', first.pass('e'));
	second.bus.listen(ANY_EVENT, (data, event) => second.calls.push(event));
	first.bus.emit('e');
	second.bus.emit('e');
	eventEmitter.emit('e');
	first.bus.emit('error', new Error('an ordinary name'));
	t.deepEqual([first.calls, second.calls, first.errors], [['e', 'e', 'e'], ['e', 'e', 'e', 'error'], []]);
});

test("an outside listener's own emit of the same event is a new run", t => {
	const eventEmitter = new EventEmitter();
	const {bus, calls} = setup({eventEmitter});
	eventEmitter.once('e', () => eventEmitter.emit('e', 'inner'));
	bus.on('e', data => calls.push(data));
	bus.emit('e', 'outer');
	t.deepEqual(calls, ['inner', 'outer']);
});

test('an outside listener that throws is logged, and a disabled event does not reach it', t => {
	const eventEmitter = new EventEmitter();
	const {bus, calls, pass, logged} = setup({eventEmitter});
	eventEmitter.on('e', throwing('outside'));
	bus.on('e', pass('handler'));
	t.true(bus.emit('e'));
	bus.disable('e');
	bus.emit('e');
	t.false(bus.emit('error', new Error('nobody listens')));
	t.deepEqual([calls, logged()], [['handler'], ['outside']]);
});
