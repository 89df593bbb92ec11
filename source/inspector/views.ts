// What the server tells the page. All of it is JSON, and every string is shown as text.

export const runStatuses = ['running', 'completed', 'stopped', 'failed', 'aborted', 'skipped', 'suspended'] as const;
export const jobStatuses = ['waiting', 'delayed', 'running', 'completed', 'failed'] as const;

export type RunStatus = (typeof runStatuses)[number];
export type JobStatus = (typeof jobStatuses)[number];

/** An empty string lets everything through. */
export type ListFilter = {readonly event: string; readonly status: string; readonly id: string};

export type ErrorView = {
	/** Its class and its message. */
	readonly title: string;
	/** The frames, without the title. */
	readonly stack: string;
	/** Its `cause`, and the `errors` of an AggregateError. */
	readonly causes: readonly ErrorView[];
};

export type SpanKind =
	| 'run'
	| 'job'
	| 'work'
	| 'subscriber'
	| 'send'
	| 'before hook'
	| 'handler'
	| 'listener'
	| 'error handler'
	| 'after hook'
	| 'attempt'
	| 'wait'
	| 'undo';

/** One bar of a waterfall. */
export type SpanView = {
	readonly key: number;
	readonly depth: number;
	readonly kind: SpanKind;
	readonly name: string;
	readonly attempt: number | undefined;
	readonly status: RunStatus;
	/** Milliseconds since the first span began. */
	readonly start: number;
	readonly duration: number;
	readonly error: ErrorView | undefined;
	/** Only with `showData`. */
	readonly data: string | undefined;
	readonly result: string | undefined;
};

export type RunRow = {
	readonly key: number;
	readonly kind: SpanKind;
	readonly event: string;
	readonly name: string;
	readonly id: string;
	readonly status: RunStatus;
	readonly startedAt: number;
	readonly duration: number;
	/** Its error's title, or who stopped it. */
	readonly note: string | undefined;
};

export type RunView = RunRow & {
	readonly runId: string;
	readonly parent: {readonly key: number; readonly name: string} | undefined;
	/** Each before those that it holds, and the run itself first. */
	readonly spans: readonly SpanView[];
	/** The key of the span in which the run's error began. */
	readonly culprit: number | undefined;
	/** How many spans found no room. */
	readonly omitted: number;
};

export type RunsView = {
	readonly rows: readonly RunRow[];
	readonly matching: number;
	readonly seen: number;
	readonly skipped: number;
};

export type EventRow = {readonly name: string; readonly runs: number; readonly failed: number};

export type Overview = {
	readonly events: readonly EventRow[];
	readonly omitted: number;
	readonly hasJobs: boolean;
	readonly showsData: boolean;
	readonly isDestroyed: boolean;
};

/** A box of a plan's diagram, with the sequences that branch off it. */
export type PlanNode = {
	readonly name: string;
	readonly notes: readonly string[];
	readonly waits: boolean;
	readonly disabled: boolean;
	readonly sides: ReadonlyArray<{
		readonly kind: 'branch' | 'error' | 'task' | 'work';
		readonly label: string;
		readonly nodes: readonly PlanNode[];
	}>;
};

export type PlanView = {
	readonly event: string;
	readonly disabled: boolean;
	readonly skipped: boolean;
	readonly stages: ReadonlyArray<{readonly name: string; readonly title: string; readonly nodes: readonly PlanNode[]}>;
};

export type JobRow = {
	readonly event: string;
	readonly id: string;
	readonly status: JobStatus;
	readonly isCancelled: boolean;
	readonly submittedAt: number;
	readonly startedAt: number | undefined;
	readonly finishedAt: number | undefined;
	readonly step: string | undefined;
	/** One entry for each branch. */
	readonly waitsFor: ReadonlyArray<{
		readonly kind: 'delay' | 'sleep' | 'receive' | 'key' | 'rate' | 'debounce' | 'batch';
		readonly step: string | undefined;
		readonly until: number | undefined;
	}>;
	readonly error: ErrorView | undefined;
};

export type JobView = JobRow & {
	readonly steps: ReadonlyArray<{readonly name: string; readonly error: ErrorView | undefined}>;
	/** The steps that were undone. */
	readonly undos: readonly string[];
	readonly failedUndos: ReadonlyArray<{readonly name: string; readonly error: ErrorView}>;
};

export type JobsView = {readonly rows: readonly JobRow[]; readonly cursor: string | undefined};
