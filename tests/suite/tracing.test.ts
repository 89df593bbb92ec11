import {context, createTraceState, propagation, ROOT_CONTEXT, trace} from '@opentelemetry/api';
import {CompositePropagator, W3CBaggagePropagator, W3CTraceContextPropagator} from '@opentelemetry/core';
import {parallel, receive} from 'chainbus';
import {record} from 'chainbus/testing';
import {rejection} from '../helpers/index.js';
import {onEveryStore, shop, statusIs, until, withoutWorkers} from './harness/index.js';
import {traced, withSubscriber} from './harness/traced.js';

onEveryStore('a job that goes to sleep ends its spans, and goes on in the same trace', async (t, start) => {
	const {producer, worker, ended, statuses, spans} = await traced(start, bus =>
		bus.work('order', parallel('both', [receive('payment')])),
	);
	const {bus} = producer();
	await worker();
	await bus.enqueue('order', 1, {id: 'A'});
	await ended('process test');
	await bus.send('order', 'A', 'payment', 60);
	await ended('process test', 2);
	for (const name of ['receive payment', 'step both', 'process test']) {
		t.deepEqual(statuses(name), ['suspended', 'completed']);
	}

	t.is(new Set(spans().map(span => span.spanContext().traceId)).size, 1);
	t.true(spans().every(({status}) => status.code === 0));
});

onEveryStore(
	'a job that fails, is cancelled or is handed back says so, and its undos are a part of it',
	async (t, start) => {
		const order = shop('charge');
		const {producer, worker, ended, statuses, named, paths} = await traced(start, order.define);
		const {bus} = producer();
		const first = await worker();
		await bus.enqueue('order', 1, {id: 'A'});
		await order.reached('charge');
		await first.worker.close({timeout: 0});
		await ended('process test');
		await worker();
		await order.reached('charge', 2);
		await bus.cancel('order', 'A');
		await ended('process test', 2);
		order.broken.add('reserve');
		await rejection(bus.emitAsync('order', 2));
		await ended('process test', 3);
		t.deepEqual(statuses('process test'), ['suspended', 'aborted', 'failed']);
		t.deepEqual(statuses('step charge'), ['suspended', 'aborted']);
		t.like(named('process test')[2].attributes, {'error.type': 'RangeError', 'chainbus.source': 'reserve'});
		t.true(paths().includes('run order > work order > send test > process test > undo reserve'));
	},
);

onEveryStore(
	'a run without Work sends its trace to subscribers, with its trace state and its sampling',
	async (t, start) => {
		const heard = [];
		const {producer, worker, paths, ended} = await traced(start, withSubscriber(heard));
		const {bus} = producer();
		await worker();
		const outside = {
			traceId: 'a'.repeat(32),
			spanId: 'b'.repeat(16),
			isRemote: true,
			traceState: createTraceState('vendor=1'),
		};
		for (const traceFlags of [0, 1]) {
			await context.with(trace.setSpanContext(ROOT_CONTEXT, {...outside, traceFlags}), () => bus.emitAsync('note'));
		}

		await ended('process test');
		t.deepEqual(
			heard
				.map(active => trace.getSpanContext(active))
				.map(({traceId, traceFlags, traceState}) => [traceId, traceFlags, traceState.get('vendor')]),
			[
				[outside.traceId, 0, '1'],
				[outside.traceId, 1, '1'],
			],
		);
		t.is(paths().at(-1), '? > run note > send test > process test > step mail');
	},
);

onEveryStore("the application's propagator decides what travels", async (t, start) => {
	propagation.setGlobalPropagator(
		new CompositePropagator({propagators: [new W3CTraceContextPropagator(), new W3CBaggagePropagator()]}),
	);
	t.teardown(() => propagation.disable());
	const heard = [];
	const {producer, worker} = await traced(start, withSubscriber(heard));
	await worker();
	await context.with(propagation.setBaggage(ROOT_CONTEXT, propagation.createBaggage({tenant: {value: 'acme'}})), () =>
		producer().bus.emitAsync('order'),
	);
	await until(() => heard.length > 0);
	t.is(propagation.getBaggage(heard[0]).getEntry('tenant').value, 'acme');
});

onEveryStore("a recording of a worker's bus has its jobs", async (t, start) => {
	const {bus, executor, worker} = await start(withSubscriber([]), withoutWorkers);
	const recordings = [record(bus), record((await worker()).bus)];
	await bus.emitAsync('order', 5, {id: 'A'});
	await statusIs(executor, 'order', 'mail/A', 'completed');
	await until(() => recordings[1].runs.every(({status}) => status !== 'running'));
	t.deepEqual(recordings.map(String), [
		'run order: completed\n└─ work\n   └─ send',
		'job order: completed\n├─ step charge\n└─ send\njob mail: completed\n└─ step mail',
	]);
	t.like(recordings[1].runs[0], {data: 5, result: 5});
});
