import {test} from './harness.js';
import {local, shop} from './local.js';

const emitting = (event, options?) => ({
	name: `emit ${event}`,
	func: (input, {emitAsync}) => emitAsync(event, input, options),
});

test('a parent and its child that both have to run alone do not wait for each other', async t => {
	const {define, reached, open} = shop('reserve');
	const {producer, worker, client} = await local(t, bus => {
		define(bus);
		bus.work('parent', emitting('order'));
	});
	const [first, redis] = [await worker(), client()];
	const result = producer().bus.emitAsync('parent');
	await reached('reserve');
	await first.worker.close({timeout: 0});
	for (const key of await redis.keys('*:cb-*')) {
		await redis.hset(key, 'stc', 2);
	}

	open('reserve');
	await worker({concurrency: 5});
	t.is(await result, 'shipped');
});
