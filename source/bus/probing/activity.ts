import type {EventName} from '../../core/types/events.js';

// What a tool that is attached to a bus sees of it.

/** The kinds of function that a run calls. */
export type CallKind = 'before hook' | 'handler' | 'listener' | 'error handler' | 'after hook';

/** What only one kind of activity has. */
export type ActivityDetails =
	| {readonly kind: 'run'; readonly parentRunId: string | undefined; readonly rootRunId: string}
	| {readonly kind: CallKind}
	/**
	From when the bus hands Work to an executor until it has the result, or a queue has taken Work that nobody waits for.
	*/
	| {readonly kind: 'work' | 'subscriber'; readonly submissionId: string | undefined}
	/** A queue stores a job, or the jobs of an event's subscribers, which have no one id. */
	| {
			readonly kind: 'send';
			readonly system: string;
			readonly queue: string;
			readonly jobId: string | undefined;
			readonly submission?: {readonly id: string; readonly isAwaited: boolean} | undefined;
	  }
	/** A worker has a job. One that sleeps or loses its worker is taken more than once. */
	| {
			readonly kind: 'job';
			readonly system: string;
			readonly queue: string;
			readonly jobId: string;
			readonly submissionId: string;
			readonly subscriber: string | undefined;
			readonly carrier: Carrier | undefined;
	  }
	| {
			readonly kind: 'attempt' | 'undo';
			readonly attempt: number;
			readonly path: string;
			readonly key: string;
			readonly waitsFor: 'sleep' | 'receive' | undefined;
	  };

/** An activity, as whoever begins it describes it. */
export type ActivityDescription = ActivityDetails & {
	/** Of the function, the step or the subscriber, and otherwise of the event. */
	readonly name: string;
	readonly event: EventName;
	readonly runId: string;
	/** The event's data or the step's input. A tool that keeps it keeps it alive. */
	readonly data: unknown;
	/** Of Work that was enqueued, and of an attempt in a detached task: its parent does not wait for it. */
	readonly isDetached?: boolean;
};

/** Something that a bus or its worker does, and that takes time. */
export type Activity = ActivityDescription & {
	/** Counts the activities of one bus, from 1. */
	readonly id: number;
	/** The activity that it is part of, or that emitted it. That one may end first. */
	readonly parentId: number | undefined;
};

/** How an activity ended. */
export type ActivityEnd = {
	/**
	`skipped` is a run that nobody receives, or the listener of a pipe, which is none of the user's.
	`suspended` is a job or an attempt that left its worker unfinished, to go on later.
	*/
	readonly status: 'completed' | 'stopped' | 'failed' | 'aborted' | 'skipped' | 'suspended';
	readonly error?: unknown;
	readonly result?: unknown;
	/** The handler or step that stopped or failed it. */
	readonly source?: string | undefined;
};

/** What travels with a job, as headers travel with a request. */
export type Carrier = Record<string, string>;

/** What one tool keeps of one activity. */
export type ActivityWatcher = {
	/** Has to call `action` at once, and give what that gives. The user's code runs inside it. */
	around?<Result>(action: () => Result): Result;
	/** Adds what the job that is being sent is to take along. */
	inject?(carrier: Carrier): void;
	/** Called once, also after the tool was detached. */
	end(end: ActivityEnd): void;
	/** Follows the end of the attempt with which a detached task has failed for good. */
	failedTask?(): void;
};

/** A tool. If `begin` or `end` throws, that is logged and harms no run. */
export type Probe<Own extends ActivityWatcher = ActivityWatcher> = {
	/** @param parent What it gave for the activity's parent, if it saw that. */
	begin(activity: Activity, parent: Own | undefined): Own | undefined;
};
