import {cluster, test, until} from './harness.js';

test('an input that cannot travel leaves no key in Redis', async t => {
	const {producer, client} = await cluster(t);
	const {bus} = producer({maxBytes: 1000});
	await t.throwsAsync(bus.emitAsync('echo', {call() {}}), {message: /got a function/});
	await t.throwsAsync(bus.emitAsync('echo', 'x'.repeat(1000)), {message: /`maxBytes`/});
	t.is(await client().dbsize(), 0);
});

test('thousands of callers wait on two connections, without warnings', async t => {
	const {producer, worker, client} = await cluster(t);
	const warnings = [];
	process.on('warning', warning => warnings.push(warning));
	const [{bus}, redis, {signal}] = [producer(), client(), new AbortController()];
	const results = Promise.all(Array.from({length: 2000}, (_, index) => bus.emitAsync('echo', index, {signal})));
	await until(async () => (await redis.zcard('bull:test:prioritized')) === 2000);
	t.is((await redis.client('LIST')).trim().split('\n').length, 3);
	await worker({concurrency: 50});
	t.true((await results).every((result, index) => result === index));
	t.deepEqual(warnings, []);
});
