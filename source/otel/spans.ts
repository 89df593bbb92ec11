import {
	type Context,
	context,
	createContextKey,
	type Span,
	SpanStatusCode,
	trace,
	type Tracer,
} from '@opentelemetry/api';
import type {Activity, Carrier, Ending, Probe, Watch} from '../bus/probing/activity.js';
import {isError, namingOf, outcomeOf} from './conventions.js';
import type {Instruments} from './metrics.js';
import {extract, inject} from './propagation.js';

/** Under this key a context has the innermost of our spans, whatever spans the user's code has opened in that. */
const ownKey = createContextKey('chainbus span');

type Own = {
	readonly span: Span;
	readonly runId: string;
	/** Of a run or a function that it calls: the context for the functions that follow. */
	beside: Context | undefined;
	hasParts: boolean;
};

type SpanWatch = Watch & {readonly context: Context};

const callKinds = new Set<Activity['kind']>(['before hook', 'handler', 'listener', 'error handler', 'after hook']);

/** Those where an error begins. The spans around them only say that they failed. */
const throws = (kind: Activity['kind']): boolean =>
	callKinds.has(kind) || kind === 'attempt' || kind === 'undo' || kind === 'send';

function contextFor(activity: Activity, parent: SpanWatch | undefined): Context {
	if (activity.kind === 'job') {
		return extract(activity.carrier);
	}

	const active = context.active();
	const span = trace.getSpan(active);
	if (parent === undefined || (activity.kind === 'run' && span !== undefined)) {
		return active;
	}

	// What `next()` starts is beside the handler, but keeps the baggage that the handler set, and stays in a span that it opened.
	const own = active.getValue(ownKey) as Own | undefined;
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

function endSpan(span: Span, kind: Activity['kind'], ending: Ending): void {
	const {status, error, source} = ending;
	span.setAttributes({...outcomeOf(ending), ...(source !== undefined && {'chainbus.source': source})});
	if (status === 'failed' || status === 'aborted') {
		span.setStatus({code: SpanStatusCode.ERROR, message: isError(error) ? error.message : undefined});
		if (status === 'failed' && throws(kind) && isError(error)) {
			span.recordException({name: error.name, message: error.message, stack: error.stack});
		}
	}

	span.end();
}

/** Gives each activity a span, and has it measured. */
export class SpanProbe implements Probe<SpanWatch> {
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

	begin(activity: Activity, parent: SpanWatch | undefined): SpanWatch {
		const {kind, runId} = activity;
		const outer = contextFor(activity, parent);
		if (callKinds.has(kind) && !this.#tracesCalls) {
			return {context: outer, around: action => context.with(outer, action), end: () => undefined};
		}

		const naming = namingOf(activity, this.#label(activity.event));
		const span = this.#tracer.startSpan(
			naming.name,
			{kind: naming.kind, attributes: {...naming.dimensions, ...naming.details}},
			outer,
		);
		const own: Own = {span, runId, beside: callKinds.has(kind) ? outer : undefined, hasParts: false};
		const inner = trace.setSpan(outer, span).setValue(ownKey, own);
		own.beside ??= kind === 'run' ? inner : undefined;
		const measure = this.#instruments.begin(kind, naming.dimensions);
		const around = outer.getValue(ownKey) as Own | undefined;
		if (around !== undefined) {
			around.hasParts = true;
		}

		return {
			context: inner,
			around: action => context.with(inner, action),
			inject(carrier: Carrier) {
				inject(inner, carrier);
			},
			end(ending) {
				measure?.(ending);

				// Only the call tells whether `when` passes a function over. A span that is never ended is never exported.
				if (ending.status !== 'skipped' || kind === 'run' || own.hasParts) {
					endSpan(span, kind, ending);
				}
			},
		};
	}
}
