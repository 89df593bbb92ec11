import test from 'ava';
import {fakeClock, flush, gate, never, rejection, setup, throwing, watched} from '../helpers/index.js';

for (const [how, end] of Object.entries({
	timeout: ({clock}) => clock.tick(20),
	signal: ({controller}) => controller.abort(),
	'destroy()': ({bus}) => bus.destroy(),
})) {
	test.serial(`an after hook that hangs is given up on at ${how}, and the outcome stands`, async t => {
		const clock = fakeClock(t);
		const {bus, calls, note, errors} = setup();
		const [controller, hook] = [new AbortController(), gate()];
		bus.listen('e', () => {});
		bus.after('e', () => hook.promise, {id: 'audit'});
		bus.after('e', note('following'));
		const result = bus.emitAsync('e', 'data', {timeout: 20, signal: controller.signal});
		end({clock, controller, bus});
		t.is(await result, 'data');
		await bus.drain();
		hook.fail('late');
		await flush();
		t.deepEqual([calls, errors.length, errors[1].error, clock.countTimers()], [['following'], 2, 'late', 0]);
		t.regex(errors[0].message, /"audit"/);
	});
}

test.serial('the after hook of an aborted run is waited for, but not for ever', async t => {
	const clock = fakeClock(t);
	const {bus} = setup();
	bus.listen('e', never);
	bus.after('e', never);
	const result = watched(bus.emitAsync('e'));
	bus.destroy();
	await clock.tickAsync(4999);
	t.is(result.status, 'pending');
	await clock.tickAsync(1);
	t.like(result, {status: 'rejected', value: {name: 'AbortError'}});
});

test.serial('an after hook that was given up on keeps its key until the grace has passed', async t => {
	const clock = fakeClock(t);
	const {bus, calls, warnings} = setup();
	bus.limit('e', {key: () => 1, grace: 20});
	bus.listen('e', data => calls.push(data));
	bus.after('e', data => data === 1 && never(), {id: 'audit'});
	const first = watched(bus.emitAsync('e', 1, {timeout: 10}));
	bus.emit('e', 2);
	await clock.tickAsync(29);
	t.deepEqual([first.value, calls], [1, [1]]);
	await clock.tickAsync(1);
	t.deepEqual(calls, [1, 2]);
	t.regex(warnings[0], /"audit"/);
});

test('a failure that Promise.race or Promise.all drops after its owner has ended is logged', async t => {
	const {bus, logged} = setup();
	const [slow, controller] = [gate(), new AbortController()];
	const failLate = error => slow.promise.then(throwing(error));
	bus.on('late', failLate);
	bus.on('early', throwing('early'));
	bus.on('race', (data, event, next, run) =>
		Promise.race([
			run.emitAsync('late', 'race'),
			run.emitAsync('late', 'called off', {signal: controller.signal}),
			'won',
		]),
	);
	bus.on('all', (data, event, next, run) => Promise.all([run.emitAsync('early'), run.emitAsync('late', 'all')]));
	bus.work('nested', {
		name: 'outer',
		func: (input, {submit}) => Promise.race([submit({name: 'inner', func: failLate}, 'nested'), 'won']),
	});
	t.deepEqual(
		[await bus.emitAsync('race'), await rejection(bus.emitAsync('all')), await bus.emitAsync('nested')],
		['won', 'early', 'won'],
	);
	controller.abort();
	await flush();
	t.deepEqual(logged(), []);
	slow.open();
	await flush();
	t.deepEqual(
		logged()
			.filter(error => error !== 'called off')
			.sort(),
		['all', 'nested', 'race'],
	);
});

test.serial('a timeout during an undo names the undo', async t => {
	const clock = fakeClock(t);
	const {bus} = setup();
	bus.work('e', [
		{name: 'first', func() {}},
		{name: 'reserve', func() {}, undo: never},
		{name: 'charge', func: throwing('refused')},
	]);
	const result = rejection(bus.emitAsync('e', 1, {timeout: 20}));
	await clock.tickAsync(20);
	t.is((await result).message, 'Event "e" timed out after 20 ms, in the undo of step "reserve"');
});
