import {
	type Context,
	context,
	createContextKey,
	type Span,
	SpanStatusCode,
	trace,
	type Tracer,
} from '@opentelemetry/api';
import type {Activity, Carrier, ActivityEnd, Probe, ActivityWatcher} from '../bus/probing/activity.js';
import {isError, describeSpan, endAttributes} from './conventions.js';
import type {Instruments} from './metrics.js';
import {extract, inject} from './propagation.js';

/** Under this key a context has the innermost of our spans, whatever spans the user's code has opened in that. */
const ownKey = createContextKey('chainbus span');

type OwnSpan = {
	readonly span: Span;
	readonly runId: string;
	/** Of a run or a function that it calls: the context for the functions that follow. */
	beside: Context | undefined;
};

type SpanWatcher = ActivityWatcher & {readonly context: Context};

const callKinds = new Set<Activity['kind']>(['before hook', 'handler', 'listener', 'error handler', 'after hook']);

/** Those where an error begins. The spans around them only say that they failed. */
const throws = (kind: Activity['kind']): boolean =>
	callKinds.has(kind) || kind === 'attempt' || kind === 'undo' || kind === 'send';

function contextFor(activity: Activity, parent: SpanWatcher | undefined): Context {
	if (activity.kind === 'job') {
		return extract(activity.carrier);
	}

	const active = context.active();
	const span = trace.getSpan(active);
	if (parent === undefined || (activity.kind === 'run' && span !== undefined)) {
		return active;
	}

	// What `next()` starts is beside the handler, but keeps the baggage that the handler set, and stays in a span that it
	// opened.
	const own = active.getValue(ownKey) as OwnSpan | undefined;
	if (
		own?.beside !== undefined
		&& own.runId === activity.runId
		&& (callKinds.has(activity.kind) || activity.kind === 'work')
	) {
		return span === own.span
			? trace.setSpan(active, trace.getSpan(own.beside)!).setValue(ownKey, own.beside.getValue(ownKey))
			: active;
	}

	return parent.context;
}

function endSpan(span: Span, kind: Activity['kind'], end: ActivityEnd): void {
	const {status, error, source} = end;
	span.setAttributes({...endAttributes(end), ...(source !== undefined && {'chainbus.source': source})});
	if (status === 'failed' || status === 'aborted') {
		span.setStatus({code: SpanStatusCode.ERROR, message: isError(error) ? error.message : undefined});
		if (status === 'failed' && throws(kind) && isError(error)) {
			span.recordException({name: error.name, message: error.message, stack: error.stack});
		}
	}

	span.end();
}

/** Gives each activity a span, and has it measured. */
export class SpanProbe implements Probe<SpanWatcher> {
	readonly #tracer: Tracer;
	readonly #instruments: Instruments;
	readonly #tracesCalls: boolean;
	readonly #label: (event: string | symbol) => string;

	constructor(
		tracer: Tracer,
		instruments: Instruments,
		tracesCalls: boolean,
		label: (event: string | symbol) => string,
	) {
		this.#tracer = tracer;
		this.#instruments = instruments;
		this.#tracesCalls = tracesCalls;
		this.#label = label;
	}

	begin(activity: Activity, parent: SpanWatcher | undefined): SpanWatcher {
		const {kind, runId} = activity;
		const outer = contextFor(activity, parent);
		if (callKinds.has(kind) && !this.#tracesCalls) {
			return {context: outer, around: action => context.with(outer, action), end: () => undefined};
		}

		const described = describeSpan(activity, this.#label(activity.event));
		const span = this.#tracer.startSpan(
			described.name,
			{kind: described.kind, attributes: {...described.dimensions, ...described.details}},
			outer,
		);
		const own: OwnSpan = {span, runId, beside: callKinds.has(kind) ? outer : undefined};
		const inner = trace.setSpan(outer, span).setValue(ownKey, own);
		if (kind === 'run') {
			own.beside = inner;
		}

		const measure = this.#instruments.begin(kind, described.dimensions);
		return {
			context: inner,
			around: action => context.with(inner, action),
			inject(carrier: Carrier) {
				inject(inner, carrier);
			},
			end(end) {
				measure?.(end);

				// The listener of a pipe has no reply to give, but it has done its work.
				endSpan(span, kind, callKinds.has(kind) && end.status === 'skipped' ? {status: 'completed'} : end);
			},
		};
	}
}
