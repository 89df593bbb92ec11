import {fork} from 'node:child_process';
import {once} from 'node:events';
import {createServer} from 'node:http';
import {SpanKind} from '@opentelemetry/api';
import {never, rejection} from '../helpers/index.js';
import {pathsOf, summaryOf} from '../seeing/sdk.js';
import {test, until} from './harness.js';
import {local} from './local.js';
import {traced, withSubscriber} from '../suite/harness/traced.js';

const tracedOnRedis = (t, define) => traced(instrumented => local(t, instrumented), define);

test("one trace runs from an HTTP handler through a worker in another process to another service's subscriber", async t => {
	const {address, producer, inSpan, spans} = await tracedOnRedis(t, bus =>
		bus.work('order', {name: 'charge', func() {}}),
	);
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

test('a worker without tools hands a trace on, and a job without a trace, or with a damaged one, starts its own', async t => {
	const heard = [];
	const {producer, worker, client, ended, named, inSpan} = await tracedOnRedis(t, withSubscriber(heard));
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
	const {producer, server, points, statuses} = await tracedOnRedis(t, bus =>
		bus.work('order', {name: 'charge', func: never}),
	);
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
