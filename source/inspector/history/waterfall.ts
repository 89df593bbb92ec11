import type {ErrorView, JobLink, RunRow, RunView, SpanView} from '../views.js';
import type {Span, SpanJob} from './span-tree.js';

/** Gives where a job stands, if that is known. */
export type OutcomeOf = (job: SpanJob) => JobLink['outcome'];

/** The job that it is, or that it or its Work has queued. */
function jobOf(span: Span): SpanJob | undefined {
	const isOwn = ({kind, parent}: Span): boolean =>
		kind === 'send' && (parent === span || (parent?.kind === 'work' && parent.parent === span));
	return span.job ?? span.tree.spans.find(part => part.job !== undefined && isOwn(part))?.job;
}

/** Enqueueing succeeds whatever becomes of the job, so such a run is shown as its job stands. */
export function statusOf(span: Span, outcomeOf: OutcomeOf): RunRow['status'] {
	const job = span.status === 'completed' ? jobOf(span) : undefined;
	if (!job?.isEnqueued) {
		return span.status;
	}

	const outcome = outcomeOf(job);
	return outcome === undefined || outcome === 'gone' ? 'queued' : outcome;
}

/** The `id` that it, or the Work that it submitted, was given. */
export const idOf = (span: Span): string =>
	span.id
	?? span.tree.spans.find(({parent, kind, id}) => parent === span && kind === 'work' && id !== undefined)?.id
	?? jobOf(span)?.id
	?? span.runId;

export function rowOf(span: Span, outcomeOf: OutcomeOf): RunRow {
	const job = jobOf(span);
	const {key, kind, event, name, status, duration, source} = span;
	const note =
		span.written.error?.title ?? (status === 'stopped' && source !== undefined ? `Stopped by ${source}` : undefined);
	return {
		key,
		kind,
		event,
		name,
		status: statusOf(span, outcomeOf),
		duration,
		id: idOf(span),
		startedAt: Date.now() - (performance.now() - span.startedAt),
		note: note?.slice(0, 200),
		job: job && {queue: job.queue, event: job.event, id: job.id, outcome: job.isEnqueued ? outcomeOf(job) : undefined},
	};
}

/** A thrown string is a new view each time. */
const isSameError = (a: ErrorView | undefined, b: ErrorView): boolean =>
	a === b || (a?.stack === '' && b.stack === '' && a.title === b.title);

/** An error climbs from where it began, so of the spans that ended with it the last is the innermost. */
function culpritOf(spans: readonly SpanView[]): SpanView | undefined {
	const [{error, status}] = spans as [SpanView];
	return spans.findLast(span =>
		error === undefined
			? status === 'stopped' && span.status === 'stopped' && span.depth === 1
			: isSameError(span.error, error),
	);
}

export function waterfallOf(root: Span, outcomeOf: OutcomeOf): RunView {
	const spans: SpanView[] = [];
	const add = (span: Span, depth: number): void => {
		const {key, kind, name, attempt, status, duration} = span;
		const {data, result, error} = span.written;
		spans.push({
			key,
			depth,
			kind,
			name,
			attempt,
			status,
			duration,
			start: span.startedAt - root.startedAt,
			data,
			result,
			error,
		});
		for (const part of root.tree.spans) {
			// The listener of a pipe is none of the user's.
			if (part.parent === span && (part.status !== 'skipped' || part.kind === 'run')) {
				add(part, depth + 1);
			}
		}
	};

	add(root, 0);
	let {parent} = root;
	while (parent !== undefined && parent.kind !== 'run' && parent.kind !== 'job') {
		({parent} = parent);
	}

	return {
		...rowOf(root, outcomeOf),
		runId: root.runId,
		parent: parent && {key: parent.key, name: parent.name},
		spans,
		culprit: culpritOf(spans)?.key,
		omitted: root.tree.omitted,
	};
}
