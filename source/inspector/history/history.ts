import type {Activity, Probe} from '../../bus/probing/activity.js';
import type {EventRow, ListFilter, RunsView, RunView} from '../views.js';
import type {JobOutcomes} from './job-outcomes.js';
import {TokenBucket} from './token-bucket.js';
import {isFailure, type Span, type SpanListener, SpanTree} from './span-tree.js';
import {idOf, rowOf, statusOf, waterfallOf} from './waterfall.js';

const maxRecent = 500;
const maxFailed = 500;
const maxUnfinished = 100;
const perSecond = 50;
const maxRows = 100;

const isRun = ({kind}: Activity | Span): boolean => kind === 'run' || kind === 'job';

/** Whether a span that has just ended gets a row among the failures. A part does if no run will fail for it. */
function isListedFailure(span: Span): boolean {
	const {kind, status, parent, isDetached} = span;
	if (isRun(span)) {
		return isFailure(status);
	}

	// A further attempt or error Work may still follow in a detached task, so that says by itself when it has failed.
	if (status !== 'failed' || (isDetached && kind !== 'work')) {
		return false;
	}

	return kind === 'subscriber' || isDetached || parent?.status !== 'running';
}

/** Adds to a set that is a queue, and gives what no longer fits. */
function push(spans: Set<Span>, span: Span, capacity: number): Span | undefined {
	spans.add(span);
	if (spans.size <= capacity) {
		return undefined;
	}

	const [oldest] = spans;
	spans.delete(oldest!);
	return oldest;
}

function hasId(span: Span, id: string): boolean {
	for (let one: Span | undefined = span; one !== undefined; one = one.parent) {
		if (one.runId.includes(id) || one.id?.includes(id) || (isRun(one) && idOf(one).includes(id))) {
			return true;
		}
	}

	return false;
}

/**
The latest runs of a bus. Every run is followed, so that one which fails is whole, but only so many a second are kept.
Failures and unfinished runs have room of their own, where a flood of successes cannot push them out.
*/
export class History implements Probe<Span>, SpanListener {
	readonly showsData: boolean;
	readonly #outcomes: JobOutcomes;
	readonly #recent = new Set<Span>();
	readonly #failed = new Set<Span>();
	readonly #unfinished = new Set<Span>();
	readonly #allowance = new TokenBucket(maxRecent, perSecond);
	readonly #failureAllowance = new TokenBucket(maxFailed, perSecond);
	#seen = 0;
	#skipped = 0;
	#isClosed = false;

	constructor(showsData: boolean, outcomes: JobOutcomes) {
		this.#outcomes = outcomes;
		this.showsData = showsData;
	}

	begin(activity: Activity, parent: Span | undefined): Span | undefined {
		if (!isRun(activity)) {
			return this.#beginPart(activity, parent);
		}

		const span = parent?.tree.hasRoomForRun ? parent.tree.add(activity, parent)! : this.#beginTree(activity, parent);
		this.#seen++;
		if (span.tree.isKept) {
			this.#allowance.spend();
			this.#addRecent(span);
		} else {
			this.#skipped++;
		}

		return span;
	}

	ended(span: Span): void {
		if (this.#unfinished.delete(span)) {
			this.#addRecent(span);
		}

		if (isListedFailure(span)) {
			this.noteFailure(span);
		}
	}

	noteFailure(span: Span): void {
		if (this.#isClosed) {
			return;
		}

		if (this.#failureAllowance.isOpen) {
			this.#failureAllowance.spend();
			if (isRun(span) && !span.beganKept) {
				this.#skipped--;
			}

			span.tree.keep();
			this.#unlistRefusedWork(span);
			push(this.#failed, span, maxFailed);
		} else if (!isRun(span)) {
			this.#seen++;
			this.#skipped++;
		}
	}

	list({event, status, id}: ListFilter): RunsView {
		const matching = this.#listed().filter(
			span =>
				(event === '' || span.event === event)
				&& (id === '' || hasId(span, id))
				&& (status === '' || statusOf(span, this.#outcomes.follow) === status),
		);
		return {
			rows: matching
				.sort((a, b) => b.key - a.key)
				.slice(0, maxRows)
				.map(span => rowOf(span, this.#outcomes.follow)),
			matching: matching.length,
			seen: this.#seen,
			skipped: this.#skipped,
		};
	}

	/** Also finds a relative of a listed run that has left the list itself. */
	read(key: number): RunView | undefined {
		for (const tree of new Set(this.#listed().map(({tree}) => tree))) {
			const span = tree.spans.find(one => one.key === key);
			if (span !== undefined) {
				return waterfallOf(span, this.#outcomes.follow);
			}
		}

		return undefined;
	}

	/** By event. */
	tally(): Map<string, EventRow> {
		const rows = new Map<string, EventRow>();
		for (const span of this.#listed()) {
			const name = span.event;
			const status = statusOf(span, this.#outcomes.followLoosely);
			const {runs = 0, failed = 0} = rows.get(name) ?? {};
			rows.set(name, {name, runs: runs + 1, failed: failed + (status === 'failed' ? 1 : 0)});
		}

		return rows;
	}

	close(): void {
		this.#isClosed = true;
		this.#outcomes.close();
		for (const spans of [this.#recent, this.#failed, this.#unfinished]) {
			spans.clear();
		}
	}

	#listed(): Span[] {
		return [...new Set([...this.#recent, ...this.#failed, ...this.#unfinished])];
	}

	/** Work that an executor refuses to enqueue fails its run after all, and one failure gets one row. */
	#unlistRefusedWork(failed: Span): void {
		for (const part of failed.tree.spans) {
			if (part.parent === failed && part.kind === 'work' && part.written.error === failed.written.error) {
				this.#failed.delete(part);
			}
		}
	}

	#beginPart(activity: Activity, parent: Span | undefined): Span | undefined {
		// What may fail alone is followed even if its run was not seen, or has no room left.
		const mayFailAlone = activity.kind === 'subscriber' || activity.isDetached;
		if (mayFailAlone && (parent === undefined || parent.tree.isFull)) {
			parent?.tree.omit();
			return new SpanTree(this.showsData, this).add(activity, undefined);
		}

		return parent?.tree.add(activity, parent);
	}

	#beginTree(activity: Activity, crowdedParent: Span | undefined): Span {
		crowdedParent?.tree.omit();
		const tree = new SpanTree(this.showsData, this);
		if (this.#allowance.isOpen) {
			tree.keep();
		}

		return tree.add(activity, undefined)!;
	}

	#addRecent(span: Span): void {
		const oldest = push(this.#recent, span, maxRecent);
		if (oldest?.status === 'running') {
			push(this.#unfinished, oldest, maxUnfinished);
		}
	}
}
