import type {Activity, Probe} from '../../bus/probing/activity.js';
import type {EventRow, Filter, RunsView, RunView} from '../views.js';
import {Allowance} from './allowance.js';
import {isFailure, type Span, Trace} from './trace.js';
import {idOf, rowOf, waterfallOf} from './waterfall.js';

const maxRecent = 500;
const maxFailed = 500;
const maxUnfinished = 100;
const perSecond = 50;
const maxRows = 100;

const isRun = ({kind}: Activity | Span): boolean => kind === 'run' || kind === 'job';

/** A subscriber, enqueued Work or a detached task fails no run, so it is listed by itself. */
const failsAlone = ({kind, status, parent}: Span): boolean =>
	status === 'failed' && (kind === 'subscriber' || parent?.status !== 'running');

/** Adds to a set that is a queue, and gives what no longer fits. */
function push(spans: Set<Span>, span: Span, capacity: number): Span | undefined {
	const [oldest] = spans.add(span).size > capacity ? spans : [];
	spans.delete(oldest!);
	return oldest;
}

function hasId(span: Span, id: string): boolean {
	let ancestor: Span | undefined = span;
	while (
		ancestor !== undefined
		&& !ancestor.runId.includes(id)
		&& !(isRun(ancestor) && idOf(ancestor).includes(id))
		&& !ancestor.id?.includes(id)
	) {
		ancestor = ancestor.parent;
	}

	return ancestor !== undefined;
}

/**
The latest runs of a bus. Every run is followed, so that one which fails is whole, but only so many a second are kept.
Failures and unfinished runs have room of their own, where a flood of successes cannot push them out.
*/
export class History implements Probe<Span> {
	readonly showsData: boolean;
	readonly #recent = new Set<Span>();
	readonly #failed = new Set<Span>();
	readonly #unfinished = new Set<Span>();
	readonly #allowance = new Allowance(maxRecent, perSecond);
	readonly #failureAllowance = new Allowance(maxFailed, perSecond);
	#seen = 0;
	#skipped = 0;
	#isClosed = false;

	constructor(showsData: boolean) {
		this.showsData = showsData;
	}

	begin(activity: Activity, parent: Span | undefined): Span | undefined {
		if (!isRun(activity)) {
			// A subscriber whose run was not seen is still followed, in case it fails.
			const trace =
				parent?.trace ?? (activity.kind === 'subscriber' ? new Trace(this.showsData, this.#ended) : undefined);
			return trace?.add(activity, parent);
		}

		const span = parent?.trace.hasRoomForRun ? parent.trace.add(activity, parent)! : this.#beginTrace(activity, parent);
		this.#seen++;
		if (span.trace.isKept) {
			this.#allowance.spend();
			this.#addRecent(span);
		} else {
			this.#skipped++;
		}

		return span;
	}

	list({event, status, id}: Filter): RunsView {
		const matching = this.#listed().filter(
			span =>
				(event === '' || span.event === event)
				&& (status === '' || span.status === status)
				&& (id === '' || hasId(span, id)),
		);
		return {
			rows: matching
				.sort((a, b) => b.key - a.key)
				.slice(0, maxRows)
				.map(rowOf),
			matching: matching.length,
			seen: this.#seen,
			skipped: this.#skipped,
		};
	}

	/** Also finds a relative of a listed run that has left the list itself. */
	read(key: number): RunView | undefined {
		for (const trace of new Set(this.#listed().map(({trace}) => trace))) {
			const span = trace.spans.find(one => one.key === key);
			if (span !== undefined) {
				return waterfallOf(span);
			}
		}

		return undefined;
	}

	/** By event. */
	tally(): Map<string, EventRow> {
		const rows = new Map<string, EventRow>();
		for (const {event: name, status} of this.#listed()) {
			const {runs = 0, failed = 0} = rows.get(name) ?? {};
			rows.set(name, {name, runs: runs + 1, failed: failed + (status === 'failed' ? 1 : 0)});
		}

		return rows;
	}

	close(): void {
		this.#isClosed = true;
		for (const spans of [this.#recent, this.#failed, this.#unfinished]) {
			spans.clear();
		}
	}

	#listed(): Span[] {
		return [...new Set([...this.#recent, ...this.#failed, ...this.#unfinished])];
	}

	#beginTrace(activity: Activity, crowdedParent: Span | undefined): Span {
		crowdedParent?.trace.omit();
		const trace = new Trace(this.showsData, this.#ended);
		if (this.#allowance.isOpen) {
			trace.keep();
		}

		return trace.add(activity, undefined)!;
	}

	#addRecent(span: Span): void {
		const oldest = push(this.#recent, span, maxRecent);
		if (oldest?.status === 'running') {
			push(this.#unfinished, oldest, maxUnfinished);
		}
	}

	readonly #ended = (span: Span): void => {
		if (this.#unfinished.delete(span)) {
			this.#addRecent(span);
		}

		if (this.#isClosed || !(isRun(span) ? isFailure(span.status) : failsAlone(span))) {
			return;
		}

		if (this.#failureAllowance.isOpen) {
			this.#failureAllowance.spend();
			this.#skipped -= isRun(span) && !span.beganKept ? 1 : 0;
			span.trace.keep();
			push(this.#failed, span, maxFailed);
		} else if (!isRun(span)) {
			this.#seen++;
			this.#skipped++;
		}
	};
}
