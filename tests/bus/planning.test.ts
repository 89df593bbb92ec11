import {mock} from 'node:test';
import test from 'ava';
import {ANY_EVENT, ChainEventEmitter} from 'chainbus';
import {Planner} from 'source/core/plan/planner.js';

test('subscribing to one event and leaving it again plans no other anew', t => {
	const bus = new ChainEventEmitter();
	let heard = 0;
	bus.on(ANY_EVENT, (data, event, next) => next());
	bus.listen('other', () => heard++);
	bus.emit('other');

	const compile = mock.method(Planner.prototype, 'compile');
	t.teardown(() => compile.mock.restore());
	for (let round = 0; round < 3; round++) {
		const subscription = bus.listen('churning', () => {});
		bus.emit('churning');
		subscription();
		bus.emit('other');
	}

	t.is(heard, 4);
	t.deepEqual(
		compile.mock.calls.map(call => call.arguments[0]),
		['churning', 'churning', 'churning'],
	);
});
