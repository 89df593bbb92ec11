import {setTimeout as pause} from 'node:timers/promises';
import {rejection} from '../helpers/index.js';
import {onEveryStore, shop, statusIs, until, withoutWorkers} from './harness/index.js';

/** A parent that awaits an order, whose `charge` is held. With `queue`, the order is on that one. */
async function family(start, queue?) {
	const order = shop('charge');
	const executors = {};
	const site = await start(bus => {
		order.define(bus);
		bus.work('parent', [
			{name: 'a', func() {}, undo: () => order.effects.push('undo parent')},
			{name: 'b', func: (input, {emitAsync}) => emitAsync('child')},
		]);
		bus.work(
			'child',
			bus.getWork('order'),
			queue && {executor: {submit: (...parameters) => executors.other.submit(...parameters)}},
		);
	}, withoutWorkers);
	executors.other = site.producer({queue: queue ?? 'test'}).executor;
	if (queue) {
		await site.worker({queue, executorOptions: {queue: 'test'}});
	}

	return {...site, ...order, children: executors.other};
}

for (const queue of [undefined, 'other']) {
	const where = queue ? 'another queue' : 'its own queue';

	onEveryStore(`destroy() hands back a job, and leaves its child on ${where} running`, async (t, start) => {
		const {producer, worker, reached, open, effects} = await family(start, queue);
		const first = await worker();
		const result = producer().bus.emitAsync('parent');
		await reached('charge');
		first.bus.destroy();
		await worker();
		await pause(250);
		open('charge');
		t.is(await result, 'shipped');
		t.deepEqual(effects, ['reserve', 'charge', 'ship']);
	});

	for (const how of ['abort', 'cancel']) {
		onEveryStore(
			`${how} of a parent that was handed back aborts its child on ${where}, at concurrency 1`,
			async (t, start) => {
				const {producer, worker, reached, effects, children} = await family(start, queue);
				const {bus, executor} = producer();
				const controller = new AbortController();
				const first = await worker();
				const aborted = rejection(bus.emitAsync('parent', 1, {id: 'x', signal: controller.signal}));
				await reached('charge');
				await first.worker.close({timeout: 0});
				if (how === 'abort') {
					controller.abort();
				} else {
					await executor.cancel('parent', 'x');
				}

				await worker();
				await aborted;
				await statusIs(executor, 'parent', 'x', 'failed');
				await until(async () => (await children.jobs({event: 'child', status: 'failed'})).jobs.length === 1);
				t.deepEqual(effects.filter(effect => effect !== 'charge').sort(), ['release', 'reserve', 'undo parent']);
			},
		);
	}
}

for (const isWorkerFirst of [true, false]) {
	onEveryStore(
		`closing a worker ${isWorkerFirst ? 'and then' : 'just after'} its bus's executor hands back a job that awaits a child`,
		async (t, start) => {
			const {producer, worker, reached, open, effects} = await family(start);
			const first = await worker();
			const result = producer().bus.emitAsync('parent');
			await reached('charge');
			const closed = Promise.all(
				(isWorkerFirst ? [first.worker, first.executor] : [first.executor, first.worker]).map(side => side.close()),
			);
			open('charge');
			await closed;
			await worker();
			t.is(await result, 'shipped');
			t.deepEqual(effects, ['reserve', 'charge', 'ship']);
		},
	);
}

onEveryStore(
	'a step that succeeds after its job was handed back is warned of, and one that was stored is not',
	async (t, start) => {
		const {define, effects, keys, reached, open} = shop('charge');
		const {bus, worker} = await start(define, withoutWorkers);
		const first = await worker();
		await bus.emitAsync('order', 1, {id: 'x', wait: false});
		await reached('charge');
		await first.worker.close({timeout: 0});
		open('charge');
		await until(() => first.warnings.length > 0);
		t.regex(first.warnings[0], /step "charge" of job "x" of event "order" succeeded.*not undone/);
		t.deepEqual(
			[first.warnings.length, first.warnings[0].endsWith(keys[1]), effects],
			[1, true, ['reserve', 'charge']],
		);
	},
);
