import {setTimeout as pause} from 'node:timers/promises';
import {gate} from '../helpers/index.js';
import {inEveryRefusal, onEveryServer, shop, until, withoutWorkers} from './harness/index.js';

/** A step that emits once it is let go, on a worker whose executor gives any other caller 100 ms. */
async function emitter(start, method, {hasProxy = true} = {}) {
	const [effects, held] = [[], gate()];
	const site = await start(bus => {
		bus.work('parent', {
			name: 'a',
			func: async (input, context) => effects.push('parent') && held.promise.then(() => context[method]('child')),
		});
		bus.work('child', {name: 'b', func: () => effects.push('child') && true});
	}, withoutWorkers);
	const proxy = hasProxy ? await site.proxy() : site.address;
	const first = await site.worker({executorOptions: {connection: proxy.connection, connectTimeout: 100}});
	const result = site.bus.emitAsync('parent', 1, {id: 'x'});
	await until(() => effects.length === 1);
	return {...site, effects, held, proxy, first, result};
}

for (const method of ['emit', 'emitAsync']) {
	onEveryServer(
		`context.${method} outlasts a store that is silent for longer than connectTimeout`,
		async (t, start) => {
			const {effects, held, proxy, executor, result} = await emitter(start, method);
			proxy.silence();
			held.open();
			await pause(400);
			t.is((await executor.job('parent', 'x')).status, 'running');
			proxy.resume();
			t.true(await result);
			await until(() => effects.length === 2);
			t.deepEqual(effects, ['parent', 'child']);
		},
	);

	inEveryRefusal(`context.${method} outlasts a refusal of longer than connectTimeout`, async (t, start, refusal) => {
		const {refuse, effects, held, first, result} = await emitter(start, method, {hasProxy: false});
		const end = await refuse(refusal);
		held.open();
		await until(() =>
			first.errors.some(({message, error}) => /executor/.test(message) && refusal.code.test(error.code)),
		);
		await end();
		t.true(await result);
		await until(() => effects.length === 2);
		t.deepEqual(effects, ['parent', 'child']);
	});

	onEveryServer(
		`a closing worker hands back a job whose context.${method} cannot reach the store`,
		async (t, start) => {
			const {worker, effects, held, proxy, first, result} = await emitter(start, method);
			proxy.silence();
			held.open();
			await first.worker.close();
			await worker();
			t.true(await result);
			await until(() => effects.length === 3);
			t.deepEqual(effects, ['parent', 'parent', 'child']);
		},
	);
}

onEveryServer('close() returns when the store has gone silent, with or without a job in hand', async (t, start) => {
	const {define, effects, reached, open} = shop('charge');
	const {bus, worker, proxy} = await start(define, {...withoutWorkers, lockDuration: 1000, stalledInterval: 100});
	const {connection, silence} = await proxy();
	const options = {connection, connectTimeout: 500};
	const workers = [await worker(options), await worker(options)];
	const result = bus.emitAsync('order');
	await reached('charge');
	silence();
	await Promise.all(workers.map(({worker}) => worker.close()));
	open('charge');
	await worker();
	t.deepEqual([await result, effects], ['shipped', ['reserve', 'charge', 'charge', 'ship']]);
});
