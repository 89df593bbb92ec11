import {context} from '@opentelemetry/api';
import {AsyncLocalStorageContextManager} from '@opentelemetry/context-async-hooks';
import {MeterProvider, MetricReader} from '@opentelemetry/sdk-metrics';
import {BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor} from '@opentelemetry/sdk-trace-base';

context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());

class Reader extends MetricReader {
	async onForceFlush() {}
	async onShutdown() {}
}

export const summaryOf = span => ({
	name: span.name,
	kind: span.kind,
	attributes: span.attributes,
	status: span.status,
	...span.spanContext(),
	parent: span.parentSpanContext?.spanId,
});

/** Each span as the names that lead to it. */
export function pathsOf(spans) {
	const byId = new Map(spans.map(span => [span.spanId, span]));
	const pathOf = span =>
		span.parent === undefined
			? span.name
			: `${byId.has(span.parent) ? pathOf(byId.get(span.parent)) : '?'} > ${span.name}`;
	return spans.map(span => pathOf(span)).sort();
}

/** The real SDK, exporting to memory. */
export function sdk() {
	const exporter = new InMemorySpanExporter();
	const reader = new Reader();
	const open = new Set();
	const counter = {
		onStart: span => open.add(span),
		onEnd: span => open.delete(span),
		async forceFlush() {},
		async shutdown() {},
	};
	const tracerProvider = new BasicTracerProvider({spanProcessors: [new SimpleSpanProcessor(exporter), counter]});
	const tracer = tracerProvider.getTracer('test');
	const spans = () => exporter.getFinishedSpans();
	return {
		providers: {tracerProvider, meterProvider: new MeterProvider({readers: [reader]})},
		spans,
		unended: () => [...open].map(({name}) => name),
		paths: () => pathsOf(spans().map(span => summaryOf(span))),
		inSpan: (name, action = () => {}) =>
			tracer.startActiveSpan(name, async span => {
				try {
					return await action();
				} finally {
					span.end();
				}
			}),
		async points(name) {
			const {resourceMetrics} = await reader.collect();
			return (
				resourceMetrics.scopeMetrics
					.flatMap(({metrics}) => metrics)
					.find(({descriptor}) => descriptor.name === name)
					?.dataPoints.map(({attributes, value}) => ({...attributes, value: value.count ?? value})) ?? []
			);
		},
	};
}
