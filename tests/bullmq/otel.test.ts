import {fork} from 'node:child_process';
import {once} from 'node:events';
import {createServer} from 'node:http';
import {context, createTraceState, propagation, ROOT_CONTEXT, SpanKind, trace} from '@opentelemetry/api';
import {CompositePropagator, W3CBaggagePropagator, W3CTraceContextPropagator} from '@opentelemetry/core';
import {parallel, receive} from 'chainbus';
import {instrument} from 'chainbus/otel';
import {record} from 'chainbus/testing';
import {never, rejection} from '../helpers/index.js';
import {pathsOf, sdk, summaryOf} from '../seeing/sdk.js';
import {test, until} from './harness.js';
import {local, shop, statusIs} from './local.js';

/** Buses in this process that all export to one place, except those of the variant `plain`. */
async function traced(t, define) {
	const otel = sdk();
	const queue = await local(t, (bus, variant) => {
		define(bus);
		void (variant === 'plain' || instrument(bus, otel.providers));
	});

	const named = name => otel.spans().filter(span => span.name === name);
	return {
		...otel,
		...queue,
		named,
		ended: (name, count = 1) => until(() => named(name).length >= count),
		statuses: name => named(name).map(({attributes}) => attributes['chainbus.status']),
	};
}

test("one trace runs from an HTTP handler through a worker in another process to another service's subscriber", async t => {
	const {address, producer, inSpan, spans} = await traced(t, bus => bus.work('order', {name: 'charge', func() {}}));
	const remote = [];
	for (const options of [{}, {queue: 'crm', from: ['test']}]) {
		const child = fork(new URL('traced-service.ts', import.meta.url), [JSON.stringify({...address, ...options})], {
			execArgv: ['--import=tsx'],
		});
		t.teardown(() => child.kill('SIGKILL'));
		await once(child, 'message');
		child.on('message', span => remote.push(span));
	}

	const {bus} = producer();
	const server = createServer((request, response) =>
		inSpan('POST /orders', async () => response.end(await bus.emitAsync('order', {card: 'secret'}))),
	).listen(0, '127.0.0.1');
	t.teardown(() => server.close().closeAllConnections());
	await once(server, 'listening');
	t.is(await (await fetch(`http://127.0.0.1:${server.address().port}/orders`, {method: 'POST'})).text(), 'printed');
	await until(
		() =>
			remote.filter(({name, attributes}) => name.startsWith('process') && attributes['chainbus.status'] === 'completed')
				.length === 4,
	);

	const all = [...spans().map(span => summaryOf(span)), ...remote];
	t.is(new Set(all.map(({traceId}) => traceId)).size, 1);
	t.deepEqual(
		pathsOf(all).filter(path => /(call|query|smtp|print)$/.test(path)),
		[
			'send test > process crm > step contact > crm query',
			'send test > process test > step mail > smtp',
			'step ask > run label > work label > send test > process test > step print',
			'step charge > bank call',
		].map(path => `POST /orders > run order > work order > send test > process test > ${path}`),
	);
	t.like(
		all.find(({name}) => name === 'send test'),
		{
			kind: SpanKind.PRODUCER,
			attributes: {
				'messaging.system': 'bullmq',
				'messaging.operation.type': 'send',
				'messaging.destination.name': 'test',
			},
		},
	);
	t.like(
		all.find(({name}) => name === 'process crm'),
		{
			kind: SpanKind.CONSUMER,
			attributes: {'messaging.operation.type': 'process', 'messaging.destination.subscription.name': 'contact'},
		},
	);
	t.notRegex(JSON.stringify(all), /secret/);
});

test('a job that goes to sleep ends its spans, and goes on in the same trace', async t => {
	const {producer, worker, ended, statuses, spans} = await traced(t, bus =>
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

test('a job that fails, is cancelled or is handed back says so, and its undos are a part of it', async t => {
	const order = shop('charge');
	const {producer, worker, ended, statuses, named, paths} = await traced(t, order.define);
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
});

const withSubscriber = heard => bus => {
	bus.work('order', {name: 'charge', func() {}});
	bus.subscribe(['order', 'note'], {name: 'mail', func: () => void heard.push(context.active())});
};

test('a run without Work sends its trace to subscribers, with its trace state and its sampling', async t => {
	const heard = [];
	const {producer, worker, paths, ended} = await traced(t, withSubscriber(heard));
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
});

test("the application's propagator decides what travels", async t => {
	propagation.setGlobalPropagator(
		new CompositePropagator({propagators: [new W3CTraceContextPropagator(), new W3CBaggagePropagator()]}),
	);
	t.teardown(() => propagation.disable());
	const heard = [];
	const {producer, worker} = await traced(t, withSubscriber(heard));
	await worker();
	await context.with(propagation.setBaggage(ROOT_CONTEXT, propagation.createBaggage({tenant: {value: 'acme'}})), () =>
		producer().bus.emitAsync('order'),
	);
	await until(() => heard.length > 0);
	t.is(propagation.getBaggage(heard[0]).getEntry('tenant').value, 'acme');
});

test('a worker without tools hands a trace on, and a job without a trace, or with a damaged one, starts its own', async t => {
	const heard = [];
	const {producer, worker, client, ended, named, inSpan} = await traced(t, withSubscriber(heard));
	const redis = client();
	const stored = async () =>
		Promise.all(
			(await redis.keys('bull:test:cb-*'))
				.filter(key => key.split(':').length === 3)
				.map(async key => [key, JSON.parse(await redis.hget(key, 'data'))]),
		);
	const plain = await worker({variant: 'plain'});
	await producer().bus.emitAsync('order');
	await until(() => heard.length > 0);
	await plain.worker.close();
	const {traceId, spanId} = named('send test')[0].spanContext();
	t.deepEqual(
		(await stored()).map(([, {trace}]) => trace),
		[1, 2].map(() => ({traceparent: `00-${traceId}-${spanId}-01`})),
	);

	const {bus} = producer({variant: 'plain'});
	await Promise.all(['none', 'damaged'].map(id => bus.enqueue('order', 1, {id})));
	const [key, data] = (await stored()).find(([, {id}]) => id === 'damaged');
	t.false('trace' in data);
	await redis.hset(key, 'data', JSON.stringify({...data, trace: {traceparent: 7}}));
	await inSpan('start-up', () => worker());
	await ended('step charge', 2);
	await ended('process test', 4);
	t.is(named('process test').filter(span => span.parentSpanContext === undefined).length, 2);
});

test('a send fails when Redis is gone, and the backlog counts the jobs that are ready', async t => {
	const {producer, server, points, statuses} = await traced(t, bus => bus.work('order', {name: 'charge', func: never}));
	const {bus, executor} = producer({connectTimeout: 1000});
	const backlog = async () =>
		(await points('chainbus.backlog')).filter(point => point['chainbus.waits_in'] === 'queue');
	t.deepEqual(await backlog(), []);
	await Promise.all([{}, {priority: 5}, {delay: 60_000}].map(options => bus.enqueue('order', 1, options)));
	t.like(await backlog(), [{'messaging.destination.name': 'test', value: 2}]);

	await server.dispose();
	await rejection(bus.enqueue('order', 1));
	t.deepEqual(statuses('send test'), ['completed', 'completed', 'completed', 'failed']);
	t.deepEqual(
		(await points('messaging.client.operation.duration')).map(({value}) => value),
		[3, 1],
	);
	await executor.close();
});

test("a recording of a worker's bus has its jobs", async t => {
	const {producer, worker} = await local(t, withSubscriber([]));
	const {bus, executor} = producer();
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
