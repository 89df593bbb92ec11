import {backoff, ChainEventEmitter, Executor, TimeoutError} from 'chainbus';
import {afterEach, beforeEach, expect, test, vi} from 'vitest';

const hour = 3_600_000;
const never = () => new Promise(() => {});

beforeEach(() => {
	vi.useFakeTimers();
});

afterEach(() => {
	const left = vi.getTimerCount();
	vi.useRealTimers();
	expect(left).toBe(0);
});

/** Checks that `spy` gets its next call in exactly this many ms. */
async function expectCallIn(milliseconds, spy) {
	const before = spy.mock.calls.length;
	await vi.advanceTimersByTimeAsync(milliseconds - 1);
	expect(spy).toHaveBeenCalledTimes(before);
	await vi.advanceTimersByTimeAsync(1);
	expect(spy).toHaveBeenCalledTimes(before + 1);
}

test.each([
	['an emit', bus => bus.listen('slow', never), {timeout: hour}],
	['a handler', bus => bus.on('slow', never, {timeout: hour})],
	['a step', bus => bus.work('slow', {name: 'wait', func: never, timeout: hour})],
])('%s times out', async (title, register, options) => {
	const bus = new ChainEventEmitter();
	const failed = vi.fn();
	register(bus);
	bus.emitAsync('slow', undefined, options).catch(failed);
	await expectCallIn(hour, failed);
	expect(failed).toHaveBeenCalledWith(expect.any(TimeoutError));
});

test('retries wait for their delays', async () => {
	const func = vi
		.fn()
		.mockRejectedValueOnce(new Error('busy'))
		.mockRejectedValueOnce(new Error('busy'))
		.mockResolvedValue('done');
	const result = new Executor().submit({name: 'flaky', func, retry: 2, retryDelay: backoff({base: hour})});
	await vi.advanceTimersByTimeAsync(0);
	await expectCallIn(hour, func);
	await expectCallIn(2 * hour, func);
	await expect(result).resolves.toBe('done');
});

test.each([
	[
		'an executor',
		(limits, func) => {
			const bus = new ChainEventEmitter({executor: new Executor(limits)});
			bus.work('call', {name: 'call', func});
			return bus;
		},
	],
	[
		'a limit',
		(limits, func) => {
			const bus = new ChainEventEmitter();
			bus.limit('call', limits);
			bus.listen('call', func);
			return bus;
		},
	],
])('%s keeps to its rate', async (title, create) => {
	const func = vi.fn();
	const bus = create({intervalCap: 1, interval: hour}, func);
	const results = Promise.all([1, 2, 3].map(number => bus.emitAsync('call', number)));
	await vi.advanceTimersByTimeAsync(0);
	expect(func).toHaveBeenCalledTimes(1);
	await expectCallIn(hour, func);
	await expectCallIn(hour, func);
	await expect(results).resolves.toEqual([1, 2, 3]);
});

test('a debounced listener gets the latest data once things are quiet', async () => {
	const bus = new ChainEventEmitter();
	const search = vi.fn();
	bus.listen('typed', text => search(text), {debounce: hour});
	bus.emit('typed', 't');
	await vi.advanceTimersByTimeAsync(hour / 2);
	bus.emit('typed', 'tea');
	await expectCallIn(hour, search);
	expect(search.mock.calls).toEqual([['tea']]);
});
