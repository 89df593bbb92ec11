// Whatever is thrown, reading it may throw in turn.
import test from 'ava';
import {parallel} from 'chainbus';
import {flush, revokedProxy, setup, throwing} from '../helpers/index.js';

const withBroken = field => () => Object.defineProperty(new Error('unreadable'), field, {get: throwing('getter')});

const values = {
	...Object.fromEntries(
		['cause', 'errors', 'name', 'message', 'stack', 'code'].map(field => [
			`an error whose \`${field}\` throws`,
			withBroken(field),
		]),
	),
	'a revoked Proxy': revokedProxy,
};

const first = throwing('first');
const catching = raise => async (data, event, next) => {
	await next().catch(raise);
};

/** Where it is thrown, and how the run then ends. */
const places = {
	'a handler': [(bus, raise) => bus.on('e', raise), 'failed'],
	'a handler with a timeout': [(bus, raise) => bus.on('e', async () => raise(), {timeout: 1000}), 'failed'],
	'a catch around next()': [(bus, raise) => [bus.on('e', catching(raise)), bus.on('e', first)], 'failed'],
	'an error handler': [(bus, raise) => [bus.on('e', first), bus.onError('e', raise)], 'failed'],
	'a listener': [(bus, raise) => bus.listen('e', raise), 'failed'],
	'a child run': [
		(bus, raise) => [bus.on('e', (data, event, next, run) => run.emitAsync('child')), bus.on('child', raise)],
		'failed',
	],
	"a limit's key": [(bus, raise) => [bus.limit('e', {key: raise}), bus.on('e', first)], 'failed'],
	'a step with a retry': [(bus, raise) => bus.work('e', {name: 'a', func: raise, retry: 1}), 'failed'],
	'error Work': [(bus, raise) => bus.work('e', {name: 'a', func: first, error: {name: 'b', func: raise}}), 'failed'],
	'a branch': [
		(bus, raise) => bus.work('e', parallel('both', {a: {name: 'a', func: raise}, b: {name: 'b', func() {}}})),
		'failed',
	],
	'a subscriber': [(bus, raise) => bus.subscribe('e', {name: 'a', func: raise}), 'completed'],
	'an after hook': [(bus, raise) => [bus.listen('e', () => {}), bus.after('e', raise)], 'completed'],
};

for (const [place, [register, status]] of Object.entries(places)) {
	test(`a value that cannot be read, thrown by ${place}, reaches the caller or the logger`, async t => {
		for (const [kind, make] of Object.entries(values)) {
			const {bus, errors} = setup();
			const value = make();
			register(bus, () => {
				throw value;
			});
			const outcome = await bus.emitSettled('e');
			await bus.drain();
			await flush();
			const arrived = status === 'failed' ? outcome.error : errors[0]?.error;
			t.deepEqual([outcome.status, arrived === value], [status, true], kind);
		}
	});
}
