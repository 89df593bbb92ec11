import type {Activity, ActivityEnd, ActivityWatcher} from '../../bus/probing/activity.js';
import {isObject} from '../../common/arguments.js';
import {dataText, errorView, label} from '../text.js';
import type {ErrorView, JobLink, RunStatus, SpanKind} from '../views.js';

const maxSpans = 200;
const maxCharacters = 100_000;
const longestAddress = 1000;

const kindsWithPayloads = new Set<SpanKind>(['run', 'job', 'subscriber', 'attempt', 'wait', 'undo']);

export const isFailure = (status: RunStatus): boolean => status === 'failed' || status === 'aborted';

const sizeOf = ({title, stack, causes}: ErrorView): number =>
	causes.reduce((size, cause) => size + sizeOf(cause), title.length + stack.length);

/** The job that a span has queued, or that it is. */
export type SpanJob = Omit<JobLink, 'outcome'> & {readonly isEnqueued: boolean};

/** Is told how spans end. */
export type SpanListener = {
	ended(span: Span): void;
	/** The span is to be listed as a failure. */
	noteFailure(span: Span): void;
};

/**
The spans of one run and its descendants. Turning errors and payloads into text is what costs time, so a tree does that
only once it is kept, and from then on holds no object of the application's.
*/
export class SpanTree {
	/** In the order that they began. */
	readonly spans: Span[] = [];
	readonly showsData: boolean;
	readonly listener: SpanListener;
	#omitted = 0;
	#characters = 0;
	/** There once it is kept. An error that climbs through several spans has one view, by which its origin is found. */
	#errors: WeakMap<object, ErrorView> | undefined;

	constructor(showsData: boolean, listener: SpanListener) {
		this.showsData = showsData;
		this.listener = listener;
	}

	get isKept(): boolean {
		return this.#errors !== undefined;
	}

	get omitted(): number {
		return this.#omitted;
	}

	/** A further child run needs room for its own parts, and otherwise gets a tree to itself. */
	get hasRoomForRun(): boolean {
		return this.spans.length < maxSpans / 2;
	}

	get isFull(): boolean {
		return this.spans.length === maxSpans;
	}

	add(activity: Activity, parent: Span | undefined): Span | undefined {
		if (this.isFull) {
			this.omit();
			return undefined;
		}

		const span = new Span(this, activity, parent);
		this.spans.push(span);
		return span;
	}

	omit(): void {
		this.#omitted++;
	}

	keep(): void {
		this.#errors ??= new WeakMap();
		for (const span of this.spans) {
			span.writeDown();
		}
	}

	textOf(value: unknown): string {
		const text = this.#characters > maxCharacters ? 'Not kept: this run has too much data' : dataText(value);
		this.#characters += text.length;
		return text;
	}

	viewOf(error: unknown): ErrorView {
		let view = isObject(error) ? this.#errors!.get(error) : undefined;
		if (view === undefined) {
			view = errorView(error, this.showsData);

			// Errors have twice the room, so that payloads cannot crowd them out.
			if (this.#characters > 2 * maxCharacters) {
				view = {title: label(view.title), stack: '', causes: []};
			}

			this.#characters += sizeOf(view);
			if (isObject(error)) {
				this.#errors!.set(error, view);
			}
		}

		return view;
	}
}

/** One activity, as the history has it. */
export class Span implements ActivityWatcher {
	readonly tree: SpanTree;
	readonly parent: Span | undefined;
	readonly key: number;
	readonly kind: SpanKind;
	readonly name: string;
	readonly event: string;
	readonly runId: string;
	/** The `id` of its submission or job. */
	readonly id: string | undefined;
	readonly job: SpanJob | undefined;
	readonly attempt: number | undefined;
	/** Whether its parent does not wait for it. */
	readonly isDetached: boolean;
	/** A run for which this is false counts as skipped, until it fails. */
	readonly beganKept: boolean;
	readonly startedAt = performance.now();
	#endedAt: number | undefined;
	#status: RunStatus = 'running';
	#source: string | undefined;
	#written: {data?: string; result?: string; error?: ErrorView} | undefined;
	#unwritten: {data?: unknown; result?: unknown; error?: unknown} | undefined;

	constructor(tree: SpanTree, activity: Activity, parent: Span | undefined) {
		this.tree = tree;
		this.parent = parent;
		this.key = activity.id;
		this.isDetached = activity.isDetached ?? false;
		this.beganKept = tree.isKept;
		this.kind = activity.kind === 'attempt' && activity.waitsFor !== undefined ? 'wait' : activity.kind;
		this.name = label(activity.name);
		this.event = label(activity.event);
		this.runId = activity.runId;
		this.job = jobOf(activity);
		this.id = idOf(activity);
		this.attempt = activity.kind === 'attempt' && this.kind !== 'wait' ? activity.attempt : undefined;
		if (this.#showsPayloads) {
			this.#unwritten = {data: activity.data};
			this.writeDown();
		}
	}

	get status(): RunStatus {
		return this.#status;
	}

	get duration(): number {
		return (this.#endedAt ?? performance.now()) - this.startedAt;
	}

	/** Who stopped or failed it. */
	get source(): string | undefined {
		return this.#source;
	}

	get written(): {readonly data?: string; readonly result?: string; readonly error?: ErrorView} {
		return this.#written ?? {};
	}

	get #showsPayloads(): boolean {
		return this.tree.showsData && kindsWithPayloads.has(this.kind);
	}

	end({status, error, result, source}: ActivityEnd): void {
		this.#endedAt = performance.now();
		this.#status = status;
		this.#source = source === undefined ? undefined : label(source);
		if (isFailure(status)) {
			this.#unwritten = {...this.#unwritten, error};
		} else if (this.#showsPayloads && result !== undefined) {
			this.#unwritten = {...this.#unwritten, result};
		}

		this.writeDown();
		this.tree.listener.ended(this);
	}

	failedTask(): void {
		this.tree.listener.noteFailure(this);
	}

	/** Swaps the application's objects for text, if the tree is kept. */
	writeDown(): void {
		const values = this.#unwritten;
		if (values !== undefined && this.tree.isKept) {
			this.#unwritten = undefined;
			this.#written = {
				...this.#written,
				...('data' in values && {data: this.tree.textOf(values.data)}),
				...('result' in values && {result: this.tree.textOf(values.result)}),
				...('error' in values && {error: this.tree.viewOf(values.error)}),
			};
		}
	}
}

function idOf(activity: Activity): string | undefined {
	let id: string | undefined;
	if (activity.kind === 'send') {
		id = activity.submission?.id;
	} else if ('submissionId' in activity) {
		id = activity.submissionId;
	}

	return id === undefined ? undefined : label(id);
}

/** The history keeps no long text, and a job cannot be found by the start of its id. */
function jobOf(activity: Activity): SpanJob | undefined {
	if (activity.kind !== 'send' && activity.kind !== 'job') {
		return undefined;
	}

	const {queue} = activity;
	const event = String(activity.event);
	const {id, isAwaited} =
		activity.kind === 'job' ? {id: activity.submissionId, isAwaited: true} : (activity.submission ?? {});
	return id === undefined || event.length + id.length > longestAddress
		? undefined
		: {queue, event, id, isEnqueued: !isAwaited};
}
