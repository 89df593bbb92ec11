import test from 'ava';
import {handles} from 'chainbus';
import {setup} from '../helpers/index.js';

test('attachTo puts bound methods on an object, hidden from its data', async t => {
	const {bus} = setup();
	const target = {name: 'shop'};
	t.is(bus.attachTo(target), target);
	const {on, emitAsync} = target;
	on('e', () => 'handled');
	t.is(await emitAsync('e'), 'handled');
	t.deepEqual(Object.keys(target), ['name']);
	t.deepEqual(Object.getOwnPropertyNames(bus.group('g').attachTo({}, ['emit', 'dispose'])), ['emit', 'dispose']);
});

test('an object with attached methods is a bus to pipes', async t => {
	const [one, other] = [setup(), setup()];
	const attached = one.bus.attachTo({});
	attached.on('e', (data, event, next) => Promise.resolve().then(next));
	attached.listen('e', one.note('heard'));
	other.bus.from(attached, 'e');
	other.bus.pipe(attached, 'e');
	t.like(await attached.emitSettled('e'), {status: 'completed'});
	await one.bus.drain();
	t.deepEqual(one.calls, ['heard']);
});

test('attachTo overwrites nothing, and attaches nothing if anything is wrong', t => {
	const {bus} = setup();
	const target = {emit: 'mine'};
	t.throws(() => bus.attachTo(target), {message: /does not have yet, got "emit"/});
	t.throws(() => bus.attachTo(target, ['on', 'isDestroyed']), {message: /a method of the bus, got "isDestroyed"/});
	t.throws(() => bus.attachTo(target, ['toString']), {instanceOf: TypeError});
	t.throws(() => bus.attachTo(Object.freeze({})), {message: /`target`/});
	t.deepEqual(Object.getOwnPropertyNames(target), ['emit']);
});

class Audit {
	calls = [];

	@handles('a')
	@handles(['b'])
	record(data, event, next) {
		this.calls.push(`record ${event}`);
		return next();
	}

	@handles('a', {priority: 1})
	// eslint-disable-next-line no-unused-private-class-members -- The decorator is what uses it.
	#first(data, event, next) {
		this.calls.push('first');
		return next();
	}
}

test('register subscribes the marked methods of one instance, with one Subscription', t => {
	const {bus} = setup();
	const [one, other] = [new Audit(), new Audit()];
	const subscription = bus.register(one);
	const namespaced = bus.namespace('n').register(other);
	for (const event of ['a', 'b', 'n:b']) {
		bus.emit(event);
	}

	t.deepEqual([one.calls, other.calls], [['first', 'record a', 'record b'], ['record n:b']]);
	subscription();
	bus.off('.n');
	t.deepEqual([bus.listenerCount(), namespaced.disposed], [0, true]);
});

test('an override runs in place of the marked method, and once even if it is marked too', t => {
	class Quiet extends Audit {
		@handles('b')
		record() {
			this.calls.push('override');
		}
	}

	const {bus} = setup();
	const quiet = new Quiet();
	bus.register(quiet);
	bus.emit('a');
	bus.emit('b');
	t.deepEqual([quiet.calls, bus.listenerCount('b')], [['first', 'override', 'override'], 1]);
});

test('wrong marks and instances are refused, and register nothing', t => {
	const {bus} = setup({events: ['b']});
	t.throws(() => bus.register(new Audit()), {message: /declared/});
	t.throws(() => bus.register({}), {message: /methods marked by `@handles`/});
	t.throws(() => handles('e', {priority: 'high'}), {message: /`priority`/});
	t.throws(() => handles('e')({}, 'method'), {message: /standard decorator/});
	t.throws(
		() =>
			class {
				@handles('e') field = 1;
			},
		{message: /got "field"/},
	);
	t.is(bus.listenerCount(), 0);
});
