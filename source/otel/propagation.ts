import {type Context, createTraceState, isSpanContextValid, propagation, ROOT_CONTEXT, trace} from '@opentelemetry/api';
import type {Carrier} from '../bus/probing/activity.js';

// The application's propagator decides what travels. Where it has registered none, the API would send nothing and every
// trace would end at the queue, so W3C Trace Context is written and read here.

const hasPropagator = (): boolean => propagation.fields().length > 0;

export function inject(context: Context, carrier: Carrier): void {
	const span = trace.getSpanContext(context);
	if (hasPropagator()) {
		propagation.inject(context, carrier);
	} else if (span !== undefined && isSpanContextValid(span)) {
		const tracestate = span.traceState?.serialize();
		carrier.traceparent = `00-${span.traceId}-${span.spanId}-${span.traceFlags.toString(16).padStart(2, '0')}`;
		if (tracestate) {
			carrier.tracestate = tracestate;
		}
	}
}

/** A job owes nothing to the context that its worker happened to be started in. */
export function extract(carrier: Carrier = {}): Context {
	if (hasPropagator()) {
		return propagation.extract(ROOT_CONTEXT, carrier);
	}

	const [, traceId, spanId, flags] =
		/^00-([\da-f]{32})-([\da-f]{16})-([\da-f]{2})$/.exec(carrier.traceparent ?? '') ?? [];
	return flags === undefined
		? ROOT_CONTEXT
		: trace.setSpanContext(ROOT_CONTEXT, {
				traceId: traceId!,
				spanId: spanId!,
				traceFlags: Number.parseInt(flags, 16),
				isRemote: true,
				traceState: createTraceState(carrier.tracestate),
			});
}
