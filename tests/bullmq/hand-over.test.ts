import {setTimeout as pause} from 'node:timers/promises';
import {gate} from '../helpers/index.js';
import {test, until} from './harness.js';
import {commandCount, local, statusIs} from './local.js';

/** A step that emits once it is let go, on a worker whose executor gives any other caller 100 ms. */
async function emitter(t, method) {
	const [effects, held] = [[], gate()];
	const site = await local(t, bus => {
		bus.work('parent', {
			name: 'a',
			func: async (input, context) => effects.push('parent') && held.promise.then(() => context[method]('child')),
		});
		bus.work('child', {name: 'b', func: () => effects.push('child') && true});
	});
	const proxy = await site.proxy();
	const first = await site.worker({executorOptions: {connection: proxy.connection, connectTimeout: 100}});
	const {bus, executor} = site.producer();
	const result = bus.emitAsync('parent', 1, {id: 'x'});
	await until(() => effects.length === 1);
	return {...site, effects, held, proxy, first, executor, result};
}

for (const method of ['emit', 'emitAsync']) {
	test(`context.${method} outlasts a Redis that is silent for longer than connectTimeout`, async t => {
		const {effects, held, proxy, executor, result} = await emitter(t, method);
		proxy.silence();
		held.open();
		await pause(400);
		t.is((await executor.job('parent', 'x')).status, 'running');
		proxy.resume();
		t.true(await result);
		await until(() => effects.length === 2);
		t.deepEqual(effects, ['parent', 'child']);
	});

	test(`context.${method} outlasts a Redis that is full for longer than connectTimeout`, async t => {
		const {server, effects, held, first, result} = await emitter(t, method);
		await server.call('CONFIG', 'SET', 'maxmemory', 1);
		held.open();
		await until(() => first.errors.some(({message}) => /executor's commands.*OOM/.test(message)));
		await server.call('CONFIG', 'SET', 'maxmemory', 0);
		t.true(await result);
		await until(() => effects.length === 2);
		t.deepEqual(effects, ['parent', 'child']);
	});

	test(`a closing worker hands back a job whose context.${method} cannot reach Redis`, async t => {
		const {worker, effects, held, proxy, first, result} = await emitter(t, method);
		proxy.silence();
		held.open();
		await first.worker.close();
		await worker();
		t.true(await result);
		await until(() => effects.length === 3);
		t.deepEqual(effects, ['parent', 'parent', 'child']);
	});
}

test('a last step whose job is lost as it is handed in is warned of', async t => {
	let calls = 0;
	const site = await local(t, bus =>
		bus.work('pay', {
			name: 'charge',
			undo() {},
			async func() {
				const redis = site.client();
				await (calls++ === 0 && redis.del(await redis.keys('*:lock')));
			},
		}),
	);
	const {warnings} = await site.worker();
	await site.producer().bus.emitAsync('pay', 1, {wait: false});
	await until(() => warnings.length > 0);
	t.regex(warnings[0], /step "charge".*not undone/);
});

test('a long retryDelay holds over a change of workers', async t => {
	let calls = 0;
	const {server, producer, worker} = await local(t, bus =>
		bus.work('call', {
			name: 'a',
			retry: 1,
			retryDelay: 3_600_000,
			func: () => Promise.reject(new Error(`call ${++calls}`)),
		}),
	);
	const [{bus, executor}, first] = [producer(), await worker()];
	await bus.emitAsync('call', 1, {id: 'x', wait: false});
	await statusIs(executor, 'call', 'x', 'delayed');
	await first.worker.close({timeout: 0});
	const looks = await commandCount(server, 'bzpopmin');
	await worker();
	await until(async () => (await commandCount(server, 'bzpopmin')) > looks + 1);
	t.deepEqual([calls, (await executor.job('call', 'x')).status], [1, 'delayed']);
});
