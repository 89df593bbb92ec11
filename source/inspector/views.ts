// What the server tells the page. All of it is JSON, and every string is shown as text.

export const runStatuses = ['running', 'completed', 'stopped', 'failed', 'aborted', 'skipped', 'suspended'] as const;
export const jobStatuses = ['waiting', 'delayed', 'running', 'completed', 'failed'] as const;

/** A job's status, but for a cancelled job, which is not shown as a failure. */
export type Outcome = JobStatus | 'cancelled';

export type RunStatus = (typeof runStatuses)[number];
export type JobStatus = (typeof jobStatuses)[number];

/** An empty string lets everything through. */
export type ListFilter = {readonly event: string; readonly status: string; readonly id: string};

export type ErrorView = {
	/** Its class and its message. */
	readonly title: string;
	/** The frames, without the title. */
	readonly stack: string;
	/** The positions of the frames that are chainbus's or Node's own, if there are any. */
	readonly folded?: readonly number[];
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

/** It has no `outcome` if its queue is not inspected or has not answered yet, and is `gone` if it is no longer kept. */
export type JobLink = {
	readonly queue: string;
	readonly event: string;
	readonly id: string;
	readonly outcome?: Outcome | 'gone' | undefined;
};

export type RunRow = {
	readonly key: number;
	readonly kind: SpanKind;
	readonly event: string;
	readonly name: string;
	readonly id: string;
	/** A run that has only enqueued its Work stands as its job does, and is `queued` while that is not known. */
	readonly status: RunStatus | Outcome | 'queued';
	readonly startedAt: number;
	readonly duration: number;
	/** Its error's title, or who stopped it. */
	readonly note: string | undefined;
	/** The job that it has queued, or that it is. */
	readonly job: JobLink | undefined;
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
	readonly hasBus: boolean;
	/** Whether the queues can tell more than their jobs, as a stand-in for a `QueueExecutor` cannot. */
	readonly hasQueueViews: boolean;
	readonly queues: readonly string[];
	readonly opensOn: 'overview' | 'runs';
	readonly showsData: boolean;
	readonly isReadOnly: boolean;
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

export type WaitView = {
	readonly kind: 'delay' | 'sleep' | 'receive' | 'key' | 'rate' | 'debounce' | 'batch';
	readonly step: string | undefined;
	readonly until: number | undefined;
};

export type JobRow = {
	readonly event: string;
	readonly id: string;
	readonly subscriber: string | undefined;
	readonly status: JobStatus;
	readonly isCancelled: boolean;
	readonly hasFailedUndo: boolean;
	readonly submittedAt: number;
	readonly startedAt: number | undefined;
	readonly finishedAt: number | undefined;
	readonly step: string | undefined;
	/** One entry for each branch. */
	readonly waitsFor: readonly WaitView[];
	readonly error: ErrorView | undefined;
};

/** One line of a job's timeline. */
export type EntryView = {
	readonly kind:
		'step' | 'sleep' | 'message' | 'attempt' | 'failure' | 'cancel' | 'undo' | 'unread' | 'child' | 'subscriber';
	readonly name: string;
	readonly attempts: number | undefined;
	readonly startedAt: number | undefined;
	readonly finishedAt: number | undefined;
	readonly error: ErrorView | undefined;
	/** Only with `showData`. */
	readonly output: string | undefined;
	readonly collects: 'debounce' | 'batch' | undefined;
	readonly job: JobLink | undefined;
};

export type JobView = JobRow & {
	/** The steps that have finished, and the names of those that were undone. */
	readonly steps: ReadonlyArray<{readonly name: string}>;
	readonly undos: readonly string[];
	readonly timeline: readonly EntryView[];
	/** How many of its earliest entries are left out. */
	readonly omitted: number;
	readonly parent: JobLink | undefined;
	readonly retries: number;
	readonly hasMoreChildren: boolean;
	/** Only with `showData`. */
	readonly input: string | undefined;
	readonly result: string | undefined;
};

export type JobsView = {readonly rows: readonly JobRow[]; readonly cursor: string | undefined};

export type CountsView = {
	readonly counts: Readonly<Record<JobStatus, number>>;
	readonly estimated: readonly JobStatus[];
};

export type QueueView = CountsView & {
	readonly liveWorkers: number;
	readonly limits: Readonly<Record<'concurrency' | 'intervalCap' | 'interval', number | undefined>>;
	readonly oldestWaiting: JobRow | undefined;
	readonly schedules: ReadonlyArray<Readonly<Record<'event' | 'id' | 'cron' | 'timezone', string> & {next: number}>>;
	readonly subscribers: ReadonlyArray<{
		readonly queue: string;
		readonly name: string;
		readonly events: readonly string[];
		readonly backlog: number;
		/** Whether the backlog is at least that. */
		readonly hasMore: boolean;
	}>;
};

/** One ending of a job. A job that has been retried since, or another job of its id, has another. */
export type FailedJob = {readonly event: string; readonly id: string; readonly finishedAt: number};

/** The failed jobs that have one event and one error. */
export type FailureGroup = {
	readonly key: string;
	readonly event: string;
	/** Of the latest of them. */
	readonly error: ErrorView;
	readonly size: number;
	/** The steps that they failed at. */
	readonly steps: readonly string[];
	readonly firstAt: number;
	/** The latest few, the newest first. */
	readonly latest: readonly FailedJob[];
};

export type FailuresView = {
	readonly groups: readonly FailureGroup[];
	/** How many failed jobs were read, and how many of those were cancelled, and so are in no group. */
	readonly read: number;
	readonly cancelled: number;
	/** How many failed while a parent awaited them. Their failures are those of their parents. */
	readonly children: number;
	/** The latest of the jobs that have left an effect standing. */
	readonly withFailedUndos: readonly FailedJob[];
	readonly hasMore: boolean;
};

/** The oldest first. */
export type GroupMembers = {readonly jobs: readonly FailedJob[]; readonly hasMore: boolean};
