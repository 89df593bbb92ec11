import {getEventListeners} from 'node:events';
import test from 'ava';
import {ChainEventEmitter, receive, TimeoutError} from 'chainbus';
import {CoreEmitter} from 'chainbus/core';
import {fakeClock, flush, gate, never, rejection, setup} from '../helpers/index.js';

for (const Bus of [CoreEmitter, ChainEventEmitter]) {
	test.serial(`the drain of a ${Bus.name} rejects at its timeout, and the run and other drains go on`, async t => {
		const clock = fakeClock(t);
		const bus = new Bus();
		const {promise, open} = gate();
		bus.listen('e', () => promise);
		const outcome = bus.emitSettled('e');
		const patient = bus.drain();
		const impatient = rejection(bus.drain({timeout: 50}));
		await clock.tickAsync(50);
		t.true((await impatient) instanceof TimeoutError);
		open();
		await patient;
		t.is((await outcome).status, 'completed');
	});
}

test.serial('a drain that ends in time leaves no timer and no listener on its signal', async t => {
	const clock = fakeClock(t);
	const {signal} = new AbortController();
	await new ChainEventEmitter().drain({timeout: 50, signal});
	t.is(clock.countTimers(), 0);
	t.is(getEventListeners(signal, 'abort').length, 0);
});

test('a drain rejects with the reason of its signal', async t => {
	const {bus} = setup();
	const controller = new AbortController();
	bus.listen('e', never);
	bus.emit('e');
	const draining = rejection(bus.drain({signal: controller.signal}));
	await flush();
	controller.abort('enough');
	t.is(await draining, 'enough');
});

test('a drain refuses a wrong timeout', async t => {
	await t.throwsAsync(setup().bus.drain({timeout: -1}), {instanceOf: TypeError, message: /`timeout`/});
});

test('drain works as the listener of a process signal, which gets the name of that signal', async t => {
	await t.notThrowsAsync(setup().bus.drain('SIGTERM'));
});

test('disposing a bus waits for the undos of Work that was asleep', async t => {
	const {bus} = setup();
	let isUndone = false;
	const undo = async () => {
		await flush();
		isUndone = true;
	};

	bus.work('e', [{name: 'reserve', func() {}, undo}, receive('payment')]);
	await bus.enqueue('e');
	await bus[Symbol.asyncDispose]();
	t.true(isUndone);
});
