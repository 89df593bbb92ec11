import type {ErrorView, RunRow, RunView, SpanView} from '../views.js';
import type {Span} from './span-tree.js';

/** The `id` that it, or the Work that it submitted, was given. */
export const idOf = (span: Span): string =>
	span.id
	?? span.tree.spans.find(({parent, kind, id}) => parent === span && kind === 'work' && id !== undefined)?.id
	?? span.runId;

export function rowOf(span: Span): RunRow {
	const {key, kind, event, name, status, duration, source} = span;
	const note =
		span.written.error?.title ?? (status === 'stopped' && source !== undefined ? `Stopped by ${source}` : undefined);
	return {
		key,
		kind,
		event,
		name,
		status,
		duration,
		id: idOf(span),
		startedAt: Date.now() - (performance.now() - span.startedAt),
		note: note?.slice(0, 200),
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

export function waterfallOf(root: Span): RunView {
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
		...rowOf(root),
		runId: root.runId,
		parent: parent && {key: parent.key, name: parent.name},
		spans,
		culprit: culpritOf(spans)?.key,
		omitted: root.tree.omitted,
	};
}
