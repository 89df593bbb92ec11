import {AsyncLocalStorage} from 'node:async_hooks';
import test from 'ava';
import {ANY_EVENT, ChainEventEmitter} from 'chainbus';
import {flush, gate, setup} from '../helpers/index.js';

test('a run passes the stages in order, whatever their priorities and the order of registration', async t => {
	const {bus, calls, pass, note} = setup();
	bus.after('a:b', note('after'), {priority: 9});
	bus.work('a:b', {name: 'work', func: note('work')});
	bus.listen('a:b', note('listener'), {priority: 8});
	bus.on('a:b', pass('own'), {priority: 7});
	bus.on('a:*', pass('pattern'), {priority: 6});
	bus.on(ANY_EVENT, pass('any'), {priority: 5});
	bus.before('a:b', note('before'), {priority: -1});
	await bus.emitAsync('a:b');
	t.deepEqual(calls, ['before', 'any', 'pattern', 'own', 'listener', 'work', 'after']);
});

test('higher priority goes first, and ties keep registration order', t => {
	const {bus, calls, pass} = setup();
	for (const [name, priority] of [
		['low', -Number.MAX_VALUE],
		['first', undefined],
		['half', 0.5],
		['second', 0],
		['high', Number.MAX_VALUE],
	]) {
		bus.on('e', pass(name), {priority});
	}

	t.true(bus.emit('e'));
	t.deepEqual(calls, ['high', 'half', 'first', 'second', 'low']);
});

const styles = {
	bare: calls => (data, event, next) => {
		calls.push('first');
		next();
	},
	returned: calls => (data, event, next) => {
		calls.push('first');
		return next();
	},
	awaited: calls => async (data, event, next) => {
		calls.push('first');
		await next();
	},
};

for (const [style, create] of Object.entries(styles)) {
	test(`a ${style} next() starts downstream at once, and the run waits for it`, async t => {
		const {bus, calls, pass} = setup();
		const work = gate();
		bus.on('e', create(calls));
		bus.on('e', pass('second'));
		bus.work('e', {name: 'slow', func: () => work.promise});
		const result = bus.emitAsync('e');
		t.deepEqual(calls, ['first', 'second']);
		await flush();
		work.open('done');
		t.is(await result, 'done');
	});

	test(`a throw behind a ${style} next() fails the run once`, async t => {
		for (const fail of [
			error => {
				throw error;
			},
			error => Promise.reject(error),
		]) {
			const {bus, calls, errors} = setup();
			const error = new Error('downstream');
			bus.on('e', create(calls));
			bus.on('e', () => fail(error), {id: 'culprit'});
			bus.onError('e', () => calls.push('seen'));
			t.like(await bus.emitSettled('e'), {status: 'failed', error, source: 'culprit'});
			t.deepEqual(calls, ['first', 'seen']);
			t.deepEqual(errors, []);
		}
	});
}

test('await next() waits for all of downstream, even behind a bare next()', async t => {
	const {bus, calls} = setup();
	bus.on('e', async (data, event, next) => {
		await next();
		calls.push('outer');
	});
	bus.on('e', (data, event, next) => {
		next();
	});
	bus.on('e', async (data, event, next) => {
		await next();
		await flush();
		calls.push('inner');
	});
	await bus.emitAsync('e');
	t.deepEqual(calls, ['inner', 'outer']);
});

test('storage.run(store, next) reaches downstream handlers and Work', async t => {
	const {bus, calls} = setup();
	const storage = new AsyncLocalStorage();
	bus.on('e', (data, event, next) => storage.run(data, next));
	bus.on('e', async (data, event, next) => {
		await flush();
		calls.push(storage.getStore());
		next();
	});
	bus.work('e', {name: 'read', func: () => `work ${storage.getStore()}`});
	t.deepEqual(await Promise.all([bus.emitAsync('e', 1), bus.emitAsync('e', 2)]), ['work 1', 'work 2']);
	t.deepEqual(calls, [1, 2]);
});

test('overlapping and repeated runs share no state', async t => {
	const {bus} = setup();
	const gates = [gate(), gate(), gate()];
	bus.on('e', async (index, event, next, run) => {
		await gates[index].promise;
		run.data = index * 10;
		return index === 1 ? 'stopped' : next();
	});
	const results = [0, 1, 2].map(index => bus.emitAsync('e', index));
	for (const {open} of gates.toReversed()) {
		open();
		await flush();
	}

	t.deepEqual(await Promise.all(results), [0, 'stopped', 20]);
	t.is(await bus.emitAsync('e', 2), 20);
});

for (const options of [{}, {when: () => false}, {times: 2, when: () => true, callback: true}]) {
	test(`a chain of 100,000 synchronous handlers completes, with options ${Object.keys(options).join(', ') || 'left out'}`, async t => {
		const {bus} = setup();
		const data = {count: 0};
		for (let index = 0; index < 100_000; index++) {
			bus.on(
				'e',
				(data, event, next) => {
					data.count++;
					return next();
				},
				options,
			);
		}

		t.like(await bus.emitSettled('e', data), {
			status: 'completed',
			result: {count: options.when?.() === false ? 0 : 100_000},
		});
	});
}

test('a handler that is removed while a long chain changes stack does not start', async t => {
	const {bus, calls, pass} = setup();
	const subscriptions = Array.from({length: 2000}, (_, index) => bus.on('e', pass(index)));
	const result = bus.emitAsync('e');
	const reached = calls.length;
	subscriptions[reached]();
	await result;
	t.is(calls.length, 1999);
	t.false(calls.includes(reached));
});

test("a handler's parameter count changes nothing", async t => {
	const {bus} = setup();
	bus.on('rest', (...parameters) => parameters[2]());
	bus.on('none', () => 'stop');
	t.like(await bus.emitSettled('rest', 1), {status: 'completed', result: 1});
	t.like(await bus.emitSettled('none', 1), {status: 'stopped', result: 'stop'});
});

test('run.data gives later stages other data, and run.result can be rewritten on the way back', async t => {
	const {bus} = setup();
	bus.on('e', async (data, event, next, run) => {
		t.is(run.event, 'e');
		run.data = data + 1;
		await next();
		run.result = `${run.result}!`;
	});
	bus.work('e', {name: 'double', func: value => value * 2});
	t.is(await bus.emitAsync('e', 1), '4!');
});

test("this is the handler's context, else the bus's, else the bus", t => {
	const seen = [];
	function record(data, event, next) {
		seen.push(this);
		next();
	}

	const [own, shared] = [{}, {}];
	const [plain, configured] = [new ChainEventEmitter(), new ChainEventEmitter({context: shared})];
	plain.on('e', record);
	configured.on('e', record);
	configured.on('e', record, {context: own, times: 1, when: () => true, timeout: 10});
	plain.emit('e');
	configured.emit('e');
	t.deepEqual(
		seen.map(value => [plain, shared, own].indexOf(value)),
		[0, 1, 2],
	);
});

test('names are taken literally', async t => {
	const {bus, errors} = setup();
	const names = ['order.created', '__proto__', 'constructor', 'error', 'a*', '0', Symbol('s')];
	for (const name of names) {
		t.false(bus.emit(name, new Error('unheard')));
		bus.on(name, (data, event) => event);
	}

	t.deepEqual(await Promise.all(names.map(name => bus.emitAsync(name))), names);
	t.false(bus.emit('order'));
	t.throws(() => bus.emit(0), {instanceOf: TypeError});
	t.deepEqual(errors, []);
});

test('ANY_EVENT handlers run only for an event with a handler, a pattern, a listener or Work', async t => {
	const {bus, calls, pass} = setup();
	bus.on(ANY_EVENT, (data, event, next) => {
		calls.push(event);
		next();
	});
	bus.before('hooked', pass('hook'));
	bus.on('handled', (data, event, next) => next());
	bus.on('matched:*', (data, event, next) => next());
	bus.listen('heard', () => {});
	bus.work('worked', {name: 'work', func() {}});
	const events = ['nothing', 'hooked', ANY_EVENT, 'matched:*', 'handled', 'matched:x', 'heard', 'worked'];
	t.deepEqual(
		events.map(event => bus.emit(event)),
		[false, false, false, false, true, true, true, true],
	);
	t.deepEqual(calls, events.slice(4));
	t.is(await bus.emitAsync('nothing', 1), undefined);
	t.deepEqual(await bus.emitSettled(ANY_EVENT, 1), {
		status: 'skipped',
		event: '*',
		data: 1,
		result: undefined,
		error: undefined,
		source: undefined,
		replies: [],
	});
});

test('the class can be extended', async t => {
	class Shop extends ChainEventEmitter {
		name = 'shop';

		constructor() {
			super();
			this.on('ask', function () {
				return this.name;
			});
		}
	}

	t.is(await new Shop().emitAsync('ask'), 'shop');
});

for (const handlerCount of [0, 3, 40]) {
	test(`endless recursion behind ${handlerCount} handlers fails at maxDepth, naming the event`, async t => {
		const {bus, errors} = setup();
		let depth = 0;
		for (let index = 0; index < handlerCount; index++) {
			bus.on('loop', (data, event, next) => next(), {when: () => true, times: 1e6});
		}

		bus.on('loop', () => {
			depth++;
			bus.emit('loop');
		});
		bus.emit('loop');
		await bus.drain();
		t.is(depth, 256);
		t.is(errors.length, 1);
		t.regex(errors[0].error.message, /"loop".*`maxDepth` of 256/);
	});
}

test('maxDepth also ends a recursion through after hooks, and counts only synchronous nesting', async t => {
	const {bus, calls} = setup({maxDepth: 2});
	const outcomes = [];
	bus.listen('hook', () => {});
	bus.after('hook', (data, event, {status}) => {
		calls.push(status);
		outcomes.push(bus.emitSettled('hook'));
	});
	bus.emit('hook');
	t.deepEqual(calls, ['completed', 'completed', 'failed']);
	t.like(await outcomes[0], {status: 'failed', source: 'maxDepth'});

	bus.on('later', async count => {
		await null;
		return count === 0 ? 'bottom' : bus.emitAsync('later', count - 1);
	});
	t.is(await bus.emitAsync('later', 10), 'bottom');
});
