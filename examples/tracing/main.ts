import {setTimeout as pause} from 'node:timers/promises';
import {context, SpanStatusCode} from '@opentelemetry/api';
import {AsyncLocalStorageContextManager} from '@opentelemetry/context-async-hooks';
import {BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor} from '@opentelemetry/sdk-trace-base';
import {ChainEventEmitter, Executor} from 'chainbus';
import {instrument} from 'chainbus/otel';

const exporter = new InMemorySpanExporter();
const provider = new BasicTracerProvider({spanProcessors: [new SimpleSpanProcessor(exporter)]});
const tracer = provider.getTracer('thumbnails');
context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());

// One at a time, so the second and the third image wait in the queue.
const executor = new Executor({concurrency: 1});
const bus = new ChainEventEmitter<{'image:uploaded': string}>({executor});
instrument(bus, {tracerProvider: provider});

bus.work('image:uploaded', [
	{
		name: 'resize',
		func: (file: string) => (file.endsWith('.png') ? pause(2) : Promise.reject(new Error('not an image'))),
	},
	{
		name: 'store',
		retry: 1,
		func: (file: string, {attempt}) =>
			file === 'b.png' && attempt === 1 ? Promise.reject(new Error('busy')) : pause(2),
	},
]);

await Promise.all(
	['a.png', 'b.png', 'c.txt'].map(file =>
		tracer.startActiveSpan(`upload ${file}`, async span => {
			await bus.emitSettled('image:uploaded', file);
			span.end();
		}),
	),
);
await provider.forceFlush();

function print(parentId: string | undefined, indent: string): void {
	for (const span of exporter
		.getFinishedSpans()
		.filter(({parentSpanContext}) => parentSpanContext?.spanId === parentId)) {
		console.log(`${indent}${span.name}${span.status.code === SpanStatusCode.ERROR ? ` (${span.status.message})` : ''}`);
		print(span.spanContext().spanId, `${indent}  `);
	}
}

print(undefined, '');
