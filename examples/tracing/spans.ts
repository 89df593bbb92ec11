import {type Span, SpanStatusCode, type Tracer} from '@opentelemetry/api';
import type {Executor, Handler} from 'chainbus';

/** A handler that opens a span for each run. All that `next()` starts is inside it. */
export const traceRuns = (tracer: Tracer): Handler => (data, event, next) => tracer.startActiveSpan(String(event), async span => {
	try {
		await next();
	} catch (error) {
		span.setStatus({code: SpanStatusCode.ERROR, message: String(error)});
	} finally {
		span.end();
	}
});

/** Opens a span for each step. A queued submission keeps its caller's context, so the span's parent is that of its own run. */
export function traceSteps(tracer: Tracer, {monitor}: Executor): void {
	const spans = new Map<string, Span>();
	const end = ({key}: {key: string}): void => {
		spans.get(key)?.end();
		spans.delete(key);
	};

	monitor.on('start', ({key, name}) => spans.set(key, tracer.startSpan(name)));
	monitor.on('retry', ({key, error}) => spans.get(key)?.addEvent('retry', {error: String(error)}));
	monitor.on('failure', ({key, error}) => spans.get(key)?.setStatus({code: SpanStatusCode.ERROR, message: String(error)}));
	monitor.on('success', end).on('failure', end);
}
