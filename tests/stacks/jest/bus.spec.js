const {ChainEventEmitter, Executor, NoRetryError, sequence, TimeoutError} = require('chainbus');
const {Chain, map, pipeline} = require('chainbus/flow');

afterEach(() => {
	jest.useRealTimers();
});

test('handlers, listeners and Work run, behind a queue', async () => {
	const bus = new ChainEventEmitter({executor: new Executor({concurrency: 1})});
	const listener = jest.fn();
	const charge = jest.fn().mockRejectedValueOnce(new Error('busy')).mockResolvedValue(21);
	bus.on('order', (data, event, next) => next());
	bus.listen('order', listener);
	bus.work(
		'order',
		sequence()
			.step('charge', charge, {retry: 1})
			.step('double', pipeline(map(total => total * 2))),
	);

	await expect(Promise.all([bus.emitAsync('order', 'a'), bus.emitAsync('order', 'b')])).resolves.toEqual([42, 42]);
	expect(listener.mock.calls.map(([data]) => data)).toEqual(['a', 'b']);
	expect(charge).toHaveBeenCalledTimes(3);
});

test('the entries share one copy of the code', async () => {
	const submit = jest.spyOn(Executor.prototype, 'submit');
	const error = new NoRetryError('declined');
	await expect(new Chain().add(() => Promise.reject(error)).run()).rejects.toBe(error);
	expect(submit).toHaveBeenCalledTimes(1);
});

test('fake timers drive a timeout', async () => {
	jest.useFakeTimers();
	const bus = new ChainEventEmitter();
	bus.listen('slow', () => new Promise(() => {}));
	const outcome = bus.emitSettled('slow', undefined, {timeout: 60_000});
	await jest.advanceTimersByTimeAsync(60_000);
	expect((await outcome).error).toBeInstanceOf(TimeoutError);
});
