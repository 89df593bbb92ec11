import {test, until} from './harness.js';
import {commandCount, local, statusIs} from './local.js';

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
