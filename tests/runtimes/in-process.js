// What a program does without a queue. It fails with an assertion, or prints `works`.
import assert from 'node:assert/strict';
import {AsyncLocalStorage} from 'node:async_hooks';
import {ChainEventEmitter, parallel, receive, sequence, TimeoutError} from 'chainbus';
import {CoreEmitter} from 'chainbus/core';
import {pipeline} from 'chainbus/flow';
import {explore} from 'chainbus/testing';

const core = new CoreEmitter();
core.on('greet', name => `Hello, ${name}`);
assert.equal(await core.emitAsync('greet', 'Ada'), 'Hello, Ada');

const bus = new ChainEventEmitter();
const heard = [];
bus.work('double', {
	name: 'double',
	retry: 1,
	func(value, {attempt}) {
		assert.equal(attempt, 2);
		return pipeline(number => number * 2)(value);
	},
});
bus.subscribe('double', {name: 'note', func: ({result}) => heard.push(result)});
assert.equal(await bus.emitAsync('double', 21), 42);
await bus.drain();
assert.deepEqual(heard, [42]);

const undone = [];
bus.work('hang', [
	{name: 'reserve', func: () => 'seat', undo: seat => undone.push(seat)},
	{name: 'hang', timeout: 5, func: () => new Promise(() => {})},
]);
await assert.rejects(bus.emitAsync('hang'), TimeoutError);
assert.deepEqual(undone, ['seat']);

bus.work(
	'pay',
	sequence()
		.step(receive('paid'))
		.step(parallel('both', {amount: {name: 'read', func: ({message}) => message}})),
);
const payment = bus.emitAsync('pay', undefined, {id: 'order'});
await bus.send('pay', 'order', 'paid', 5);
assert.deepEqual(await payment, {amount: 5});

const storage = new AsyncLocalStorage();
bus.work('who', {name: 'who', func: async () => storage.getStore()}, {key: () => 'same'});
const names = ['Ada', 'Grace', 'Edsger'];
assert.deepEqual(await Promise.all(names.map(name => storage.run(name, () => bus.emitAsync('who')))), names);

assert.deepEqual(await explore(() => ({work: {name: 'only', func() {}}, check() {}})), {scenarios: 4});
console.log('works');
