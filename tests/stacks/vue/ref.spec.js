import assert from 'node:assert/strict';
import {EventEmitter} from 'node:events';
import {test} from 'node:test';
import {ChainEventEmitter, CompositeDisposable, Executor, MappedDisposable, parallel, sequence} from 'chainbus';
import {Chain, createStream, map, syncChain} from 'chainbus/flow';
import {isProxy, nextTick, reactive, readonly, ref, watch} from 'vue';

/** What a component gets back from its state. */
const held = value => ref(value).value;

test('a bus in a ref runs handlers, listeners and Work', async () => {
	const bus = held(new ChainEventEmitter());
	const heard = [];
	bus.on('order', (total, event, next) => (total > 100 ? 'refused' : next()));
	bus.listen('order', total => heard.push(total));
	bus.work('order', {name: 'double', func: total => total * 2});
	bus.limit('order', {concurrency: 1});

	assert.deepEqual(await Promise.all([bus.emitAsync('order', 21), bus.emitAsync('order', 500)]), [42, 'refused']);
	assert.deepEqual(heard, [21]);
	await bus.drain();
	bus.destroy();
	assert.equal(bus.isDestroyed, true);
});

test('a subclass keeps its own fields reactive', async () => {
	class Cart extends ChainEventEmitter {
		items = 0;
	}

	const cart = reactive(new Cart());
	const seen = [];
	watch(
		() => cart.items,
		items => seen.push(items),
	);
	cart.listen('add', () => cart.items++);
	cart.emit('add');
	await nextTick();
	assert.deepEqual(seen, [1]);
});

test('a readonly bus can be listened to and emitted on', async () => {
	const bus = readonly(new ChainEventEmitter());
	bus.on('ping', () => 'pong');
	assert.equal(await bus.emitAsync('ping'), 'pong');
});

test('groups and namespaces work in a ref', async () => {
	const bus = new ChainEventEmitter();
	const orders = held(bus.namespace('order'));
	const fraud = held(orders.group('fraud'));
	fraud.on('placed', () => 'held');
	orders.listen('placed', () => {});
	assert.equal(await orders.emitAsync('placed', 'tea'), 'held');
	fraud.dispose();
	assert.equal(await bus.emitAsync('order:placed', 'tea'), 'tea');
});

test('a bus in a ref is still a bus to pipes, and the same one', async () => {
	const [one, other] = [new ChainEventEmitter(), new ChainEventEmitter()];
	const heard = [];
	one.listen('a:b', () => heard.push('one'));
	other.listen('a:b', () => heard.push('other'));
	one.pipe(held(other));
	one.from(held(other), 'a:*');
	other.emit('a:b');
	await Promise.all([one.drain(), other.drain()]);
	assert.deepEqual(heard.sort(), ['one', 'other']);

	const attached = held(one).attachTo({});
	assert.equal(held(attached).emit('a:b'), true);
});

test('what a bus hands out works in a ref', async () => {
	const bus = held(new ChainEventEmitter());
	const subscription = held(bus.listen('tick', () => {}));
	const ticks = held(bus.iterate('tick'));
	const settled = [];
	bus.monitor.on('settle', ({status}) => settled.push(status));
	bus.eventEmitter.emit('tick', 1);
	assert.deepEqual(await ticks.next(), {value: 1, done: false});
	await ticks.return();

	const explanation = held(bus.explain('tick'));
	assert.match(explanation.toMermaid(), /^flowchart/);
	assert.match(String(explanation), /tick/);
	assert.equal(held(await bus.emitSettled('tick', 2)).data, 2);
	assert.deepEqual(settled, ['completed', 'completed']);

	subscription.dispose();
	assert.deepEqual([subscription.disposed, bus.listenerCount()], [true, 0]);
});

test("a run and a step's context work in a ref", async () => {
	const bus = new ChainEventEmitter();
	bus.on('stop', (data, event, next, run) => {
		assert.equal(held(run).signal.aborted, false);
		held(run).stop(held(run).data + 1);
	});
	bus.work('complete', [
		{name: 'first', func: (data, context) => held(context).complete(held(context).signal.aborted)},
		{name: 'second', func: () => 'too far'},
	]);
	assert.deepEqual([await bus.emitAsync('stop', 1), await bus.emitAsync('complete')], [2, false]);
});

test('an executor, Work and a shared emitter work in a ref', async () => {
	const state = reactive({
		executor: new Executor({concurrency: 1}),
		eventEmitter: new EventEmitter(),
		work: sequence()
			.step('double', number => number * 2)
			.step(parallel('both', [{name: 'same', func: number => number}])),
	});
	assert.ok(isProxy(state.eventEmitter));

	const bus = new ChainEventEmitter({executor: state.executor, eventEmitter: state.eventEmitter});
	bus.work(
		'go',
		state.work.step('first', ([number]) => number),
	);
	assert.deepEqual(
		[await bus.emitAsync('go', 21), await state.executor.submit(state.work, 1), state.executor.size],
		[42, [2], 0],
	);
});

test('disposables work in a ref', () => {
	const disposed = [];
	const [composite, mapped] = [held(new CompositeDisposable()), held(new MappedDisposable())];
	composite.add(() => disposed.push('composite'));
	mapped.add('tab', () => disposed.push('mapped'), composite);
	held(mapped.get('tab')).dispose();
	mapped.dispose();
	assert.deepEqual([disposed, composite.disposed, mapped.disposed], [['mapped', 'composite'], true, true]);
});

test('chains and streams work in a ref', async () => {
	const chain = held(new Chain()).add(number => number * 2);
	assert.deepEqual([await chain.run(21), chain.returnValue, chain.isRunning], [42, 42, false]);
	assert.equal(
		held(syncChain(1))
			.then(number => number + 1)
			.eject(),
		2,
	);
	assert.equal(held(held(createStream(1)).chain(map(number => number + 1))).execute(), 2);
});
