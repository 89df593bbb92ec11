// A worker process with a real SDK, which sends its parent each span that ends.
import {W3CTraceContextPropagator} from '@opentelemetry/core';
import {propagation} from '@opentelemetry/api';
import {BasicTracerProvider} from '@opentelemetry/sdk-trace-base';
import {ChainEventEmitter, sleep} from 'chainbus';
import {QueueExecutor, startWorker} from 'chainbus/bullmq';
import {instrument} from 'chainbus/otel';
import {summaryOf} from '../seeing/sdk.js';

const options = JSON.parse(process.argv[2]);
const tracerProvider = new BasicTracerProvider({
	spanProcessors: [{onStart() {}, onEnd: span => process.send(summaryOf(span))}],
});
const opening = name => () => tracerProvider.getTracer('service').startSpan(name).end();
const bus = new ChainEventEmitter({
	executor: new QueueExecutor({connection: options.connection, queue: options.queue}),
});
instrument(bus, {tracerProvider});

if (options.queue === 'crm') {
	// The others have none, so this reads what they wrote without one.
	propagation.setGlobalPropagator(new W3CTraceContextPropagator());
	bus.subscribe('order', {name: 'contact', func: opening('crm query')});
} else {
	bus.work('order', [
		{name: 'charge', func: opening('bank call')},
		sleep('cool off', 300),
		{name: 'ask', func: (input, {emitAsync}) => emitAsync('label')},
	]);
	bus.work('label', {name: 'print', func: () => 'printed'});
	bus.subscribe('order', {name: 'mail', func: opening('smtp')});
	bus.expose('order');
}

await startWorker(bus, options);
process.send('ready');
